add_library(rig STATIC rig.c families.c line.c)
target_link_libraries(rig PUBLIC plant config sim_core PkgConfig::CMOCKA)
target_compile_definitions(rig PUBLIC TEST_FILES="${PROJECT_SOURCE_DIR}/tests/eds")

foreach(story canopen_bus j1939 j1939_strangers monitoring parameters pve_ci rexroth_valve rules_faults
              rules_start rules_stop sydfec)
  valvegate_test(scenario_${story} SOURCES ${story}_test.c USES rig)
endforeach()

add_library(technician STATIC technician.c)
target_link_libraries(technician PUBLIC rig)
foreach(story procedure_address procedure_manual procedure_plant)
  valvegate_test(scenario_${story} SOURCES ${story}_test.c USES technician)
endforeach()

foreach(story calibration changeover group pace)
  valvegate_test(scenario_sydfec_${story} SOURCES sydfec_${story}_test.c pumps.c USES rig)
endforeach()

foreach(story earlier_run lost_errors twins)
  valvegate_test(scenario_canopen_${story} SOURCES canopen_${story}_test.c USES rig)
endforeach()

valvegate_test(scenario_listening SOURCES listening_test.c USES rig)
valvegate_test(scenario_rules_truth SOURCES rules_truth_test.c USES rig bridge_json)
valvegate_test(scenario_rules_causes SOURCES rules_causes_test.c USES rig bridge_json)

valvegate_test(scenario_device_limits SOURCES device_limits_test.c pumps.c slaves.c USES rig)
valvegate_test(scenario_j1939_doubts SOURCES j1939_doubts_test.c USES rig)
valvegate_test(scenario_other_buses_earlier_run SOURCES other_buses_earlier_run_test.c USES rig)

foreach(story profibus profibus_doubts profibus_line)
  valvegate_test(scenario_${story} SOURCES ${story}_test.c slaves.c USES technician)
endforeach()

foreach(story cia408 sensor)
  valvegate_test(scenario_${story} SOURCES ${story}_test.c USES rig)
endforeach()
valvegate_test(scenario_races SOURCES races_test.c USES rig)
valvegate_test(scenario_parameter_guards SOURCES parameter_guards_test.c USES rig)

add_subdirectory(campaign)
