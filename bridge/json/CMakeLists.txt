valvegate_library(bridge_json
  SOURCES explain.c payloads.c
  USES valve PkgConfig::JANSSON)
