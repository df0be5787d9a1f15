# The devices themselves. They use nothing of the master but the layout of a frame.
valvegate_library(sim_core
  SOURCES device.c dictionary.c errors.c mapping.c model.c motion.c network.c node.c pdo.c
          referee.c sdo.c
          devices/pve.c devices/pve_objects.c devices/rexroth.c devices/rexroth_objects.c
          devices/sydfec.c devices/sydfec_objects.c
  USES base)
