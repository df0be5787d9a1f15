# The devices themselves. They use nothing of the master but the layout of a frame.
valvegate_library(sim_core
  SOURCES device.c dictionary.c errors.c mapping.c model.c motion.c network.c node.c pdo.c
          referee.c sdo.c
          devices/pve.c devices/pve_objects.c devices/rexroth.c devices/rexroth_objects.c
          devices/sydfec.c devices/sydfec_objects.c
  USES base)

valvegate_program(valvesim
  SOURCES program/adapter.c program/commands.c program/console.c program/hub.c program/main.c
          program/plant.c program/port.c program/remote.c program/simulator.c program/socketcan.c
          program/status.c program/stream.c program/waiter.c
  USES sim_core can_link config valve PkgConfig::JANSSON)
