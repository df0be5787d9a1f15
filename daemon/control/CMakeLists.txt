valvegate_library(control
  SOURCES all_stop.c calibrate.c call.c client.c commands.c errors.c jog.c
          server.c status.c trace.c
          procedure_reply.c procedure.c
          parameter.c sdo.c
  USES bridge_json bridge_search config device history state_files)
