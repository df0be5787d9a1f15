add_executable(test_campaign
  canopen.c canopen_process.c checker.c j1939.c permission.c profibus.c status_checker.c valve_checker.c device_checker.c
  clients.c clocks.c device_faults.c entries.c folder.c wire.c layout.c main.c faults.c
  restarts.c simulation.c strays.c current_run.c world.c
  long_run.c rollover.c counters_canopen.c counters_image.c counters_j1939.c counters_plant.c counters_valves.c)
target_compile_definitions(test_campaign PRIVATE TEST_FILES="${PROJECT_SOURCE_DIR}/tests/eds")
target_link_libraries(test_campaign PRIVATE plant config sim_core state_files m)
target_link_options(test_campaign PRIVATE
  LINKER:--wrap=clock_gettime,--wrap=fsync,--wrap=time,--wrap=wakeup_signal)

set(seeds 2000)
if(VALVEGATE_SANITIZE OR CMAKE_CROSSCOMPILING OR CMAKE_BUILD_TYPE STREQUAL Debug)
  set(seeds 100)
endif()
add_test(NAME campaign COMMAND test_campaign seeds 1 ${seeds})
add_test(NAME campaign_wraps COMMAND test_campaign wraps)
set_tests_properties(campaign campaign_wraps PROPERTIES TIMEOUT 300)

# Fails as soon as a change to the product leaves a mutant without its place.
find_program(PYTHON3 python3)
if(PYTHON3)
  add_test(NAME campaign_mutants_apply
           COMMAND ${PYTHON3} -B ${CMAKE_CURRENT_SOURCE_DIR}/mutants.py --check)
endif()
