foreach(suite isobus j1939_referee profibus pve pve_commissioning pve_j1939 referee rexroth
              settings sydfec)
  valvegate_test(sim_${suite} SOURCES test_${suite}.c bench.c USES sim_core)
endforeach()
valvegate_test(sim_dictionaries SOURCES test_dictionaries.c USES sim_core device)

valvegate_runnable(valvesim programs)
# Debian's Python modules are only seen by Debian's Python.
add_test(NAME sim_program
  COMMAND /usr/bin/python3 -B -m pytest -q -p no:cacheprovider
          ${CMAKE_CURRENT_SOURCE_DIR}/test_valvesim.py)
set_tests_properties(sim_program PROPERTIES
  TIMEOUT 300 ENVIRONMENT VALVEGATE_BIN=${programs})
