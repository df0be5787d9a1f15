/* The trouble codes in DM1 and DM2, after J1939-73. */
#ifndef DEVICE_J1939_TROUBLE_H
#define DEVICE_J1939_TROUBLE_H

#include "can/j1939/message.h"
#include "device/j1939/family.h"

/* The two lamp bytes, and room for one code. */
#define TROUBLE_MIN_SIZE 6

struct trouble_entry {
    uint32_t code;
    uint8_t occurrences;
};

#define TROUBLE_MAX_PAST 64

/* A valve's own log, as one DM2 has shown it. */
struct trouble_log {
    size_t count;
    struct trouble_entry entries[TROUBLE_MAX_PAST];
};

/* Gives the first `max` codes of a DM1 or a DM2, and returns how many. */
size_t trouble_read(const struct message *message, struct trouble_entry *entries, size_t max);

/* The words for a code that the family does not list are written to `text`. */
struct device_error trouble_describe(const struct j1939_family *family, uint32_t code, char *text,
                                     size_t size);

/* Reports the codes of a DM1 as `kind`, and clears those that are gone. False if it has none. */
bool trouble_take_active(const struct j1939_family *family, struct valve *valve,
                         const struct message *dm1, enum event_kind kind, int64_t now_us);

/* Reports the codes of a DM2 as past, and returns how many there were. */
size_t trouble_take_past(const struct j1939_family *family, struct valve *valve,
                         const struct message *dm2, int64_t now_us);

/* Raises each code of a DM2 that has occurred since `log`, and clears it again. */
void trouble_take_missed(const struct j1939_family *family, struct valve *valve,
                         const struct message *dm2, const struct trouble_log *log, int64_t now_us);

#endif
