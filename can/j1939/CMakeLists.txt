valvegate_library(j1939
  SOURCES claim.c message.c outbox.c receiver.c sender.c station.c
  USES can)
