valvegate_library(recorder SOURCES recorder.c reel.c shelf.c stock.c tape.c USES device)
