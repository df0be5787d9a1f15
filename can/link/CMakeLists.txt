valvegate_library(can_link SOURCES address.c baud.c slcan.c USES can base)
