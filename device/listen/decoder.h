/* Puts the frames of one bus into words and engineering units, for people. No system calls. */
#ifndef DEVICE_LISTEN_DECODER_H
#define DEVICE_LISTEN_DECODER_H

#include "can/frame.h"
#include "device/listen/sdo_values.h"
#include "valve/spec.h"

#define DECODED_SIZE 400
#define NO_STATION (-1)

struct decoded {
    const struct valve_spec *valve; /* the sender or receiver; NULL if not configured */
    int address;                    /* of that device, configured or not; or NO_STATION */
    const char *kind;               /* one word: "command", "actual", "error" and so on */
    bool is_cyclic;                 /* a repetition with the same text may be hidden */
    uint32_t object;                /* the object of an SDO, to tell its frames apart */
    bool has_values;
    double values[MAX_VALUES]; /* in the user's sign; NaN where the scale is not known */
    char text[DECODED_SIZE];
};

struct decoder;

/*
 * Frames with 11-bit identifiers are decoded as CANopen, and the others as J1939, so `plant` may
 * have no bus at all. `plant` must outlive the decoder. NULL when out of memory.
 */
struct decoder *decoder_create(const struct plant_spec *plant, size_t bus);
void decoder_destroy(struct decoder *decoder);

/* Give it every frame, in order: it learns from SDO transfers. */
void decoder_tell(struct decoder *decoder, const struct frame *frame, int64_t now_us,
                  struct decoded *decoded);

/* Gives it a value that was overheard before the decoder was created: see sdo_cache.c. */
void decoder_learn(struct decoder *decoder, uint8_t address, const struct sdo_value *value);

#endif
