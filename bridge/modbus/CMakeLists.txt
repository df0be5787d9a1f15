pkg_check_modules(MODBUS REQUIRED IMPORTED_TARGET libmodbus)

# Without the server, for valvectl.
valvegate_library(bridge_tags
  SOURCES export.c export_st.c map.c tags.c
  USES valve PkgConfig::JANSSON)

valvegate_library(bridge_modbus
  SOURCES commands.c connection.c mailbox.c late_writes.c protocol.c
          registers.c server.c
  USES bridge_tags valve PkgConfig::MODBUS)
