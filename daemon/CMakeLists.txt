add_subdirectory(control)
add_subdirectory(history)

valvegate_library(plant SOURCES plant.c USES device)

valvegate_program(valvegated
  SOURCES bus_loop.c gateway.c logger.c main.c realtime.c state_dir.c
  USES bridge_modbus bridge_mqtt can_link config control history plant)
