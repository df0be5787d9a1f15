# The tests under a real kernel use the rig too.
add_library(link_rig STATIC rig.c)
target_link_libraries(link_rig PUBLIC can_link PkgConfig::CMOCKA)

valvegate_test(link_address SOURCES address.c USES can_link)
valvegate_test(link_slcan SOURCES slcan.c USES can_link)
valvegate_test(link_sender SOURCES sender.c USES can_link)
valvegate_test(link_socketcan_input SOURCES socketcan_input.c USES can_link)
valvegate_test(link_tcp SOURCES tcp.c adapter.c USES link_rig)
valvegate_test(link_serial SOURCES serial.c adapter.c USES link_rig)
valvegate_test(link_listening SOURCES listening.c adapter.c USES link_rig)
