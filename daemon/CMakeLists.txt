add_subdirectory(control)
add_subdirectory(history)

valvegate_library(plant SOURCES plant.c USES device)
