/* What a broker's reason codes mean. */
#ifndef BRIDGE_MQTT_REASON_H
#define BRIDGE_MQTT_REASON_H

#include "bridge/mqtt/attempt.h"

#define REASON_SUCCESS 0x00
#define REASON_UNSPECIFIED 0x80 /* the lowest that is a failure */
#define REASON_NOT_AUTHORIZED 0x87
#define REASON_PACKET_TOO_LARGE 0x95

struct reason_text {
    char text[160];
};

static inline bool reason_is_failure(uint8_t reason)
{
    return reason >= REASON_UNSPECIFIED;
}

/* Its name, its number and what to check, for a PUBACK, a SUBACK or a DISCONNECT. */
struct reason_text reason_explain(uint8_t reason);

/* For a CONNACK of either version that is not 0. */
struct reason_text reason_explain_connack(uint8_t code, bool is_version_5);
enum attempt_result reason_judge_connack(uint8_t code);

#endif
