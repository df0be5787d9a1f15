valvegate_library(j1939
  SOURCES claim.c message.c receiver.c station.c transfers.c
  USES can)
