valvegate_library(eds
  SOURCES checks.c decode.c eds.c objects.c pdo.c sections.c types.c values.c
  USES base m)
