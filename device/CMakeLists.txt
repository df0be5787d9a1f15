valvegate_library(device
  SOURCES catalog.c
  USES can valve)
