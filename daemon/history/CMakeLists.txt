pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3)

valvegate_library(history
  SOURCES valve_history.c database.c history.c writer.c pending_events.c restore_detection.c recording_names.c outbox.c search.c
          store.c
  USES recorder valve PkgConfig::SQLITE)
