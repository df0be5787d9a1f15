foreach(suite find rows tables values)
  valvegate_test(dictionary_${suite} SOURCES test_${suite}.c USES device)
endforeach()

# Writes the tables in docs/parameters/, or checks them.
add_executable(parameter_pages pages.c)
target_link_libraries(parameter_pages PRIVATE device)
add_test(NAME dictionary_pages COMMAND parameter_pages --check ${PROJECT_SOURCE_DIR}/docs/parameters)
add_custom_target(parameter-docs COMMAND parameter_pages --write ${PROJECT_SOURCE_DIR}/docs/parameters)
