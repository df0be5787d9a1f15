valvegate_test(link_address SOURCES address.c USES can_link)
valvegate_test(link_slcan SOURCES slcan.c USES can_link)
