valvegate_library(config
  SOURCES backup.c brokers.c buses.c config.c j1939.c load.c profibus.c servers.c valve_checks.c
          valve_limits.c valve_parameters.c valves.c
  USES base can_link config_yaml device valve)
