valvegate_library(can SOURCES candump.c candump_file.c uds.c USES base)

add_subdirectory(canopen)
add_subdirectory(j1939)
add_subdirectory(link)
