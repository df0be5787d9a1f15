/* Another station on the bus, on a raw CAN socket of its own. */
#ifndef TESTS_KERNEL_STATION_H
#define TESTS_KERNEL_STATION_H

#include <linux/can.h>
#include <stdint.h>

/* What it has seen since it joined. */
struct station {
    unsigned syncs;
    unsigned old_setpoints;
    unsigned new_setpoints;
    struct can_frame last;
};

extern struct station station;

void station_join(const char *interface);
void station_leave(void);

/* Reads all that has come. */
void station_listen(void);

/* Eight data bytes, all zeros but the second, where an error frame has the controller's state. */
void station_send(canid_t id, uint8_t second_byte);

#endif
