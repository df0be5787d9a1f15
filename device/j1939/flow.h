/* The command and the estimated flow of an auxiliary valve, after ISO 11783-7. */
#ifndef DEVICE_J1939_FLOW_H
#define DEVICE_J1939_FLOW_H

#include "can/j1939/message.h"
#include "device/j1939/family.h"

/* The valve's number is added. */
#define PGN_VALVE_FLOW 0xFE10U
#define PGN_VALVE_COMMAND 0xFE30U

#define FLOW_PERIOD_MS 100

/* The standard has no state for MODE_EMERGENCY_STOP: pass it only with `has_emergency_stop`. */
void flow_encode_command(const struct command *command, uint8_t data[FRAME_MAX_LENGTH]);

/* False if the message is short or its flow is out of range. Blocked is given as MODE_OFF. */
bool flow_decode_command(const struct message *message, struct command *command);

/*
 * False if the message is short or its flows are out of range. Blocked is given as MODE_OFF,
 * although a valve that runs at 0 % reports the same.
 */
bool flow_decode_estimate(const struct j1939_family *family, const struct message *message,
                          struct feedback *feedback);

#endif
