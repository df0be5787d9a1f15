foreach(suite commands parameters publisher)
  valvegate_test(mqtt_${suite} SOURCES test_${suite}.c bench.c USES bridge_mqtt)
endforeach()
valvegate_test(mqtt_fleet SOURCES test_fleet.c bench.c USES bridge_sparkplug)
valvegate_test(mqtt_connection SOURCES test_connection.c broker.c USES bridge_mqtt)
set_tests_properties(mqtt_connection PROPERTIES
  ENVIRONMENT LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/paho.supp)
