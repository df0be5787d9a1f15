valvegate_library(config
  SOURCES backup.c buses.c cautions.c client.c config.c j1939.c listening.c load.c mqtt.c profibus.c
          servers.c sparkplug.c valve_limits.c valve_parameters.c valves.c
  USES base can_link config_yaml device valve)
