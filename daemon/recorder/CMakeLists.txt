valvegate_library(recorder SOURCES recorder.c shelf.c tape.c USES device)
