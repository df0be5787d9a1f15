valvegate_library(valve
  SOURCES command.c image.c journal.c spec.c status.c terms.c
  USES base)
