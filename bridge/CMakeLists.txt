valvegate_library(bridge_sources SOURCES sources.c USES base)

add_subdirectory(http)
add_subdirectory(json)
add_subdirectory(modbus)
add_subdirectory(mqtt)
add_subdirectory(search)
add_subdirectory(sparkplug)
