valvegate_program(valvectl
  SOURCES
    main.c session.c
    command/backup.c command/calibrate.c command/comparison.c command/eds.c command/errors.c
    command/map.c command/param.c command/parameter_client.c command/procedure.c command/restore.c
    command/scan.c command/set.c command/status.c command/stop.c command/trace.c
    command/trace_plant.c command/trace_screen.c command/watch.c
    terminal/arguments.c terminal/display.c terminal/presence.c
  USES bridge_tags config device eds valve PkgConfig::JANSSON)
