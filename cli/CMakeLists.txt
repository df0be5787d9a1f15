valvegate_program(valvectl
  SOURCES arguments.c calibrate.c clear.c errors.c main.c orders.c session.c set.c signals.c status.c table.c watch.c
          presence.c procedure.c scan.c
          eds.c
          trace.c trace_scene.c trace_screen.c
          backup.c comparison.c param.c parameter.c progress.c restore.c saving.c sdo.c
          map.c
  USES bridge_tags config device eds valve PkgConfig::JANSSON)
