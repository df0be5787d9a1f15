valvegate_library(base
  SOURCES clock.c log.c host_identity.c net.c path.c ring.c snapshot.c text.c thread.c unicode.c
          csv.c strbuf.c output.c
  USES Threads::Threads m)
