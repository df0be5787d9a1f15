foreach(suite pve referee rexroth sydfec)
  valvegate_test(sim_${suite} SOURCES test_${suite}.c bench.c USES sim_core)
endforeach()
