pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)

valvegate_library(config
  SOURCES backup.c buses.c cautions.c config.c yaml/document.c yaml/encoding.c files.c gsd.c j1939.c load.c
          mqtt.c yaml/number.c yaml/option.c profibus.c pumps.c yaml/report.c
          servers.c yaml/syntax.c yaml/tree.c yaml/value.c valve_limits.c valve_parameters.c valves.c yaml/words.c
          listening.c
          client.c sparkplug.c
          eds.c eds_dictionary.c eds_flags.c eds_values.c heartbeats.c
  USES base eds can_link device valve PkgConfig::YAML)
