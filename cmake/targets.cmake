# The three kinds of target in this project, and the flags that they share.

include_directories(${PROJECT_SOURCE_DIR})
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 VALVEGATE_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes)
if(VALVEGATE_WERROR)
  add_compile_options(-Werror)
endif()
if(VALVEGATE_SANITIZE)
  add_compile_options(-fsanitize=${VALVEGATE_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${VALVEGATE_SANITIZE})
endif()

set(SOURCE_WARNINGS -Wconversion -Wmissing-prototypes -Wformat=2)

# valvegate_library(NAME SOURCES file... USES target...)
function(valvegate_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;USES" ${ARGN})
  add_library(${name} STATIC ${ARG_SOURCES})
  target_compile_options(${name} PRIVATE ${SOURCE_WARNINGS})
  target_link_libraries(${name} PUBLIC ${ARG_USES})
endfunction()

# valvegate_program(NAME SOURCES file... USES target...)
function(valvegate_program name)
  cmake_parse_arguments(ARG "" "" "SOURCES;USES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_compile_options(${name} PRIVATE ${SOURCE_WARNINGS})
  target_link_libraries(${name} PRIVATE ${ARG_USES})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  install(TARGETS ${name})
endfunction()

# valvegate_test(NAME SOURCES file... USES target...): a cmocka program that ctest runs.
function(valvegate_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;USES" ${ARGN})
  add_executable(test_${name} ${ARG_SOURCES})
  target_link_libraries(test_${name} PRIVATE ${ARG_USES} PkgConfig::CMOCKA)
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300)
endfunction()

# valvegate_runnable(PROGRAM VARIABLE): the folder from which a test starts one of the programs.
# A test starts its children natively, so a cross build gets a script that calls the emulator.
function(valvegate_runnable program variable)
  set(${variable} ${PROJECT_BINARY_DIR}/bin PARENT_SCOPE)
  if(CMAKE_CROSSCOMPILING_EMULATOR)
    list(JOIN CMAKE_CROSSCOMPILING_EMULATOR "' '" emulator)
    file(GENERATE OUTPUT ${program}
         CONTENT "#!/bin/sh\nexec '${emulator}' '$<TARGET_FILE:${program}>' \"$@\"\n"
         FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
    set(${variable} ${CMAKE_CURRENT_BINARY_DIR} PARENT_SCOPE)
  endif()
endfunction()
