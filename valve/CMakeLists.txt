valvegate_library(valve
  SOURCES command.c image.c spec.c status.c terms.c
  USES base)
