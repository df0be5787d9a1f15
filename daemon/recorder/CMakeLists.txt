valvegate_library(recorder SOURCES recorder.c reel.c shelf.c tape.c USES device)
