pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

# Each folder under unit/ is named after the source folder or file that it tests.
file(GLOB suites CONFIGURE_DEPENDS unit/*/CMakeLists.txt)
# The scenarios have one thread, and the others are run only as they are built for users.
if(NOT VALVEGATE_SANITIZE STREQUAL thread)
  list(APPEND suites scenario/CMakeLists.txt)
endif()
if(NOT VALVEGATE_SANITIZE)
  list(APPEND suites bench/CMakeLists.txt kernel/CMakeLists.txt)
endif()
foreach(suite ${suites})
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
