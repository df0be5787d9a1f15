foreach(service lss mapping schedule sdo watch)
  valvegate_test(canopen_${service} SOURCES test_${service}.c USES canopen)
endforeach()
