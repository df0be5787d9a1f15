find_library(PAHO_LIBRARY paho-mqtt3as REQUIRED)

valvegate_library(bridge_mqtt
  SOURCES bridge.c commands.c connection.c parameter_json.c parameters.c publisher.c salvage.c
          set.c socket.c
  USES bridge_json bridge_parameter ${PAHO_LIBRARY})
