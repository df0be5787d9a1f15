/* The values of a CANopen device's objects, as they have been overheard. */
#ifndef DEVICE_LISTEN_SDO_VALUES_H
#define DEVICE_LISTEN_SDO_VALUES_H

#include "can/canopen/sdo_tap.h"
#include "device/canopen/family.h"

#define MAX_NOTES 128

/* Enough for what a set-up reads: numbers, and the beginning of a name. */
#define NOTE_DATA_SIZE 64

struct note {
    uint16_t index;
    uint8_t sub;
    uint8_t size;
    uint8_t data[NOTE_DATA_SIZE];
};

struct notes {
    size_t count;
    struct note entries[MAX_NOTES];
};

struct note note_of(const struct sdo_transfer *transfer);

/* NULL if that object has not been overheard. */
const struct note *notes_find(const struct notes *notes, uint16_t index, uint8_t sub);

/* Keeps it if the family's boot may ask for it. True if that is news. */
bool notes_take(struct notes *notes, const struct canopen_family *family, const struct note *note);

/* Forgets what a restart changes or puts in doubt: its identity, its modes and its errors. */
void notes_outlive_restart(struct notes *notes);

#endif
