# The devices themselves. They use nothing of the master but the layout of a frame.
valvegate_library(sim_core
  SOURCES device.c errors.c model.c motion.c network.c referee.c
          canopen/dictionary.c canopen/eeprom.c canopen/lss.c canopen/mapping.c canopen/node.c
          canopen/objects.c canopen/pdo.c canopen/sdo.c canopen/segments.c
          j1939/claims.c j1939/commanded.c j1939/diagnostics.c j1939/station.c j1939/transport.c
          profibus/line.c profibus/parameters.c profibus/process.c profibus/slave.c
          devices/aux_valve.c devices/isobus_valve.c devices/pve_j1939.c
          devices/pve.c devices/pve_objects.c devices/pve_settings.c devices/pve_uds.c
          devices/rexroth.c devices/rexroth_objects.c
          devices/rexroth_settings.c
          devices/sydfec.c devices/sydfec_calibration.c devices/sydfec_functions.c
          devices/sydfec_objects.c devices/sydfec_settings.c
          devices/described.c devices/described_objects.c devices/described_sensor.c
          devices/described_valve.c
  USES base eds)

valvegate_program(valvesim
  SOURCES program/adapter.c program/call.c program/commands.c program/console.c program/hub.c
          program/main.c program/plant.c program/port.c program/remote.c program/simulator.c
          program/socketcan.c program/status.c program/stream.c program/waiter.c
  USES sim_core can_link config valve PkgConfig::JANSSON)
