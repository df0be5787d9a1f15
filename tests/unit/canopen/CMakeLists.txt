foreach(service lss mapping schedule sdo watch)
  valvegate_test(canopen_${service} SOURCES ${service}_test.c USES canopen)
endforeach()
