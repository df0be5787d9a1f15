valvegate_library(bridge_parameter SOURCES inquiry.c USES valve)
