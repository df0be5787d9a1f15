add_library(modbus_fixture STATIC fixture.c)
target_link_libraries(modbus_fixture PUBLIC bridge_modbus PkgConfig::CMOCKA)

foreach(suite clients connection late_writes pump reads writes)
  valvegate_test(modbus_${suite} SOURCES test_${suite}.c USES modbus_fixture)
endforeach()
