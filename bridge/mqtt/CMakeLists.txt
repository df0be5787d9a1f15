find_library(PAHO_LIBRARY paho-mqtt3as REQUIRED)

valvegate_library(bridge_mqtt
  SOURCES bridge.c client.c commands.c connection.c inflight.c message.c negotiation.c paho.c
          parameter_json.c parameters.c publisher.c reason.c reconnect.c lenient_json.c sender.c set.c shown.c
          socket.c subscriptions.c
  USES bridge_json bridge_parameter ${PAHO_LIBRARY})
