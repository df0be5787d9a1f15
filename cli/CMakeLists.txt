valvegate_program(valvectl
  SOURCES terminal/arguments.c command/calibrate.c command/clear.c command/errors.c main.c command/orders.c session.c command/set.c terminal/signals.c command/status.c terminal/table.c command/watch.c
          terminal/presence.c command/procedure.c command/scan.c
          command/eds.c
          command/trace.c command/trace_scene.c command/trace_screen.c
          command/backup.c command/comparison.c command/param.c command/parameter.c terminal/progress.c command/restore.c terminal/saving.c command/sdo.c
          command/map.c
  USES bridge_tags config device eds valve PkgConfig::JANSSON)
