valvegate_library(canopen
  SOURCES lss.c mapping.c master.c node.c schedule.c sdo.c sdo_tap.c twin_check.c
          watch.c
  USES can)
