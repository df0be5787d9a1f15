valvegate_library(bridge_search SOURCES search_thread.c USES valve)
