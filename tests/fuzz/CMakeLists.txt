# One program holds every target, since each link of an instrumented tree takes seconds.
# Only scripts/fuzz builds it. Other trees know it for the linters' sake.
add_executable(fuzz EXCLUDE_FROM_ALL
  buses.c commands.c console.c control.c files.c http.c lines.c main.c modbus.c scratch.c state.c
  world.c
  ../../sim/program/call.c ../../sim/program/commands.c ../../sim/program/console.c
  ../../sim/program/plant.c ../../sim/program/status.c ../../sim/program/waiter.c)
target_link_libraries(fuzz PRIVATE
  bridge_http bridge_modbus bridge_sparkplug config control device_notes eds history plant sim_core)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
set_target_properties(fuzz PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Virtual time, short queues, no database on the disk, and no path out of the scratch folder.
foreach(function clock_now_us clock_sleep_us fopen64 history_find mark_anchor mark_write open64
                 realpath ring_create sqlite3_open_v2)
  target_link_options(fuzz PRIVATE -Wl,--wrap=${function})
endforeach()

# The simulated devices are scenery: their branches must not steer the search.
if(VALVEGATE_FUZZ)
  target_compile_options(sim_core PRIVATE -fno-sanitize=all)
endif()
