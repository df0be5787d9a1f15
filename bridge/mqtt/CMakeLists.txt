find_library(PAHO_LIBRARY paho-mqtt3as REQUIRED)

valvegate_library(bridge_mqtt
  SOURCES bridge.c client.c commands.c connection.c message.c parameter_json.c parameters.c
          publisher.c rota.c salvage.c set.c shown.c socket.c
  USES bridge_json bridge_parameter ${PAHO_LIBRARY})
