pkg_check_modules(SOCKETCAN REQUIRED IMPORTED_TARGET GLOBAL libsocketcan)

valvegate_library(can_link
  SOURCES address.c interface.c supervisor.c link.c port.c replay_port.c
          sender.c serial.c
          slcan.c slcan_port.c socketcan_input.c socketcan_port.c tcp.c
  USES can base PkgConfig::SOCKETCAN)
