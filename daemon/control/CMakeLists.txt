valvegate_library(control
  SOURCES all_stop.c call.c clear_log.c client.c commands.c errors.c explain.c finder.c jog.c listener.c
          payloads.c reset.c server.c status.c
  USES history valve PkgConfig::JANSSON)
