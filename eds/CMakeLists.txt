valvegate_library(eds
  SOURCES checks.c decode.c eds.c objects.c pdo.c sections.c values.c
  USES base m)
