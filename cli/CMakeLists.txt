valvegate_program(valvectl
  SOURCES arguments.c calibrate.c clear.c errors.c main.c orders.c session.c set.c signals.c status.c table.c watch.c
          procedure.c scan.c
          eds.c
  USES eds valve PkgConfig::JANSSON)
