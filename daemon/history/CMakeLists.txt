pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3)

valvegate_library(history
  SOURCES account.c database.c history.c keeper.c ledger.c mark.c named_files.c outbox.c search.c
          share.c store.c
  USES recorder valve PkgConfig::SQLITE)
