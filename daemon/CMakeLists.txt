add_subdirectory(control)
add_subdirectory(history)
add_subdirectory(recorder)
add_subdirectory(state)

valvegate_library(plant SOURCES plant.c USES device)

pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)
valvegate_library(supervisor SOURCES system/supervisor.c USES valve PkgConfig::SYSTEMD)

valvegate_program(valvegated
  SOURCES bus_loop.c gateway.c system/interface_lock.c system/logger.c main.c
  USES bridge_http bridge_modbus bridge_mqtt bridge_sparkplug
       can_link config control history plant profibus_link state_files supervisor)
