valvegate_library(valve
  SOURCES command.c errors.c group.c image.c journal.c parameter.c
          report.c rules.c spec.c status.c terms.c
  USES base)
