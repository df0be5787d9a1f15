add_library(rig STATIC rig.c families.c line.c)
target_link_libraries(rig PUBLIC plant config sim_core PkgConfig::CMOCKA)
target_compile_definitions(rig PUBLIC TEST_FILES="${PROJECT_SOURCE_DIR}/tests/eds")

foreach(story canopen_bus j1939 j1939_strangers monitoring parameters pve_ci rexroth_valve rules_faults
              rules_start rules_stop sydfec)
  valvegate_test(scenario_${story} SOURCES test_${story}.c USES rig)
endforeach()

add_library(technician STATIC technician.c)
target_link_libraries(technician PUBLIC rig)
foreach(story procedure_address procedure_manual procedure_plant)
  valvegate_test(scenario_${story} SOURCES test_${story}.c USES technician)
endforeach()

foreach(story calibration changeover group pace)
  valvegate_test(scenario_sydfec_${story} SOURCES test_sydfec_${story}.c pumps.c USES rig)
endforeach()

foreach(story earlier_run lost_errors twins)
  valvegate_test(scenario_canopen_${story} SOURCES test_canopen_${story}.c USES rig)
endforeach()

valvegate_test(scenario_listening SOURCES test_listening.c USES rig)
valvegate_test(scenario_rules_truth SOURCES test_rules_truth.c USES rig bridge_json)
valvegate_test(scenario_rules_causes SOURCES test_rules_causes.c USES rig bridge_json)

valvegate_test(scenario_device_limits SOURCES test_device_limits.c pumps.c slaves.c USES rig)
valvegate_test(scenario_j1939_doubts SOURCES test_j1939_doubts.c USES rig)
valvegate_test(scenario_other_buses_earlier_run SOURCES test_other_buses_earlier_run.c USES rig)

foreach(story profibus profibus_doubts profibus_line)
  valvegate_test(scenario_${story} SOURCES test_${story}.c slaves.c USES technician)
endforeach()

foreach(story cia408 sensor)
  valvegate_test(scenario_${story} SOURCES test_${story}.c USES rig)
endforeach()
valvegate_test(scenario_races SOURCES test_races.c USES rig)
valvegate_test(scenario_parameter_guards SOURCES test_parameter_guards.c USES rig)

add_subdirectory(campaign)
