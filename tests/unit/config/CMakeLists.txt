foreach(suite forms j1939 mistakes parameters profibus pumps values)
  valvegate_test(config_${suite} SOURCES test_${suite}.c loading.c USES config)
endforeach()
target_compile_definitions(test_config_values
  PRIVATE EXAMPLES="${PROJECT_SOURCE_DIR}/config/examples")

valvegate_test(config_eds SOURCES test_eds.c loading.c USES config)
target_compile_definitions(test_config_eds PRIVATE TEST_FILES="${PROJECT_SOURCE_DIR}/tests/eds")

valvegate_test(config_released SOURCES test_released.c key_census.c USES config)
target_link_options(test_config_released PRIVATE -Wl,--wrap=section_read)
target_compile_definitions(test_config_released
  PRIVATE FIXTURES="${PROJECT_SOURCE_DIR}/tests/fixtures")

valvegate_test(config_effort SOURCES test_effort.c loading.c USES config)
foreach(counted eds_load backup_load gsd_read words_advise parameter_find)
  target_link_options(test_config_effort PRIVATE -Wl,--wrap=${counted})
endforeach()
