foreach(suite commands publisher)
  valvegate_test(mqtt_${suite} SOURCES test_${suite}.c bench.c USES bridge_mqtt)
endforeach()
valvegate_test(mqtt_connection SOURCES test_connection.c broker.c USES bridge_mqtt)
