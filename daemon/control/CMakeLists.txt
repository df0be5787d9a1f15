valvegate_library(control
  SOURCES all_stop.c calibrate.c call.c client.c commands.c errors.c jog.c
          server.c status.c trace.c
          findings.c config_snippet.c procedure.c
          parameter.c sdo.c
  USES bridge_json bridge_search device history state_files)
