foreach(suite gsd telegram)
  valvegate_test(profibus_${suite} SOURCES ${suite}_test.c USES profibus)
endforeach()
