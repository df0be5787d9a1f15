pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

# Each folder under unit/ tests the source folder of the same name.
file(GLOB suites CONFIGURE_DEPENDS unit/*/CMakeLists.txt scenario/CMakeLists.txt kernel/CMakeLists.txt
     bench/CMakeLists.txt)
foreach(suite ${suites})
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
