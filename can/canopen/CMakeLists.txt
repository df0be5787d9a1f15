valvegate_library(canopen
  SOURCES emcy.c lss.c mapping.c master.c node.c schedule.c sdo.c sdo_tap.c twins.c
          watch.c
  USES can)
