add_subdirectory(json)
add_subdirectory(modbus)
add_subdirectory(mqtt)
add_subdirectory(parameter)
