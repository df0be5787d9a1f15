# The tests under a real kernel use the rig too.
add_library(link_rig STATIC rig.c)
target_link_libraries(link_rig PUBLIC can_link PkgConfig::CMOCKA)

valvegate_test(link_address SOURCES test_address.c USES can_link)
valvegate_test(link_slcan SOURCES test_slcan.c USES can_link)
valvegate_test(link_sender SOURCES test_sender.c USES can_link)
valvegate_test(link_socketcan_input SOURCES test_socketcan_input.c USES can_link)
valvegate_test(link_tcp SOURCES test_tcp.c adapter.c USES link_rig)
valvegate_test(link_serial SOURCES test_serial.c adapter.c USES link_rig)
valvegate_test(link_listening SOURCES test_listening.c adapter.c USES link_rig)
