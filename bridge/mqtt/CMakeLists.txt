find_library(PAHO_LIBRARY paho-mqtt3as REQUIRED)

valvegate_library(bridge_mqtt
  SOURCES bridge.c client.c commands.c connection.c inflight.c protocol.c paho.c
          parameters.c publisher.c reconnect.c sender.c set_payload.c published.c
          socket.c subscriptions.c
  USES bridge_json ${PAHO_LIBRARY})
