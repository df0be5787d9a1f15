pkg_check_modules(MODBUS REQUIRED IMPORTED_TARGET libmodbus)

valvegate_library(bridge_modbus
  SOURCES commands.c connection.c identify.c mailbox.c map.c notice.c protocol.c registers.c reply.c
          server.c
  USES bridge_parameter valve PkgConfig::MODBUS)
