valvegate_library(base
  SOURCES clock.c log.c net.c ring.c snapshot.c text.c thread.c
  USES Threads::Threads m)
