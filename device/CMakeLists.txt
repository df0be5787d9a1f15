valvegate_library(device
  SOURCES
    catalog.c danfoss_pve_ci.c rexroth_sydfec.c rexroth_valve.c
    canopen/boot.c canopen/bus.c canopen/channel.c canopen/device.c canopen/error_list.c
    canopen/handlers.c canopen/recovery.c canopen/steps.c
  USES canopen valve)
