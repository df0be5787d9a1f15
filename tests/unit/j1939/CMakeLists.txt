foreach(service claim request transport)
  valvegate_test(j1939_${service} SOURCES test_${service}.c bench.c USES j1939)
endforeach()
