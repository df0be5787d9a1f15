# scripts/bench runs it. ctest does not, since no test asserts a speed.
pkg_check_modules(MODBUS REQUIRED IMPORTED_TARGET libmodbus)
add_executable(valvebench baselines.c bed.c latency.c load.c main.c plc.c scale.c startup.c sync.c
                          tools.c wire.c)
target_link_libraries(valvebench PRIVATE plant config can_link sim_core PkgConfig::MODBUS)
