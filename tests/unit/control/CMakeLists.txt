foreach(suite server valvectl)
  valvegate_test(control_${suite} SOURCES test_${suite}.c bench.c USES control config)
  # The bench can make a search wait, as a failing disk would.
  target_link_options(test_control_${suite} PRIVATE -Wl,--wrap=history_find)
endforeach()

set(valvectl $<TARGET_FILE:valvectl>)
if(CMAKE_CROSSCOMPILING_EMULATOR)
  # An emulated test starts its children natively, so valvectl needs the emulator put before it.
  list(JOIN CMAKE_CROSSCOMPILING_EMULATOR "' '" emulator)
  file(GENERATE OUTPUT valvectl CONTENT "#!/bin/sh\nexec '${emulator}' '${valvectl}' \"$@\"\n"
       FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
  set(valvectl ${CMAKE_CURRENT_BINARY_DIR}/valvectl)
endif()
target_sources(test_control_valvectl PRIVATE program.c)
target_compile_definitions(test_control_valvectl PRIVATE VALVECTL="${valvectl}")
add_dependencies(test_control_valvectl valvectl)
