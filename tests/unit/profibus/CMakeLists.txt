foreach(suite gsd telegram)
  valvegate_test(profibus_${suite} SOURCES test_${suite}.c USES profibus)
endforeach()
