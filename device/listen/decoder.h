/* Puts the frames of one bus into words and engineering units, for people. No system calls. */
#ifndef DEVICE_LISTEN_DECODER_H
#define DEVICE_LISTEN_DECODER_H

#include "can/frame.h"
#include "device/listen/sdo_values.h"
#include "valve/spec.h"

#define DECODED_SIZE 400
#define NO_STATION (-1)

struct decoded {
    const struct valve_spec *valve; /* that it is from or for; NULL if none is configured so */
    int address;                    /* likewise, configured or not; or NO_STATION */
    const char *kind;               /* one word: "command", "actual", "error" and so on */
    bool is_cyclic;                 /* it is no news while its text stays the same */
    uint32_t object;                /* sets those of one identifier apart: what an SDO reads */
    bool has_values;
    double values[MAX_VALUES]; /* in the user's sign; NaN where the scale is not known */
    char text[DECODED_SIZE];
};

struct decoder;

/*
 * Frames with 11-bit identifiers are taken for CANopen, and the others for J1939, so `plant` may
 * have no bus at all. It must outlast the narrator. NULL when out of memory.
 */
struct decoder *decoder_create(const struct plant_spec *plant, size_t bus);
void decoder_destroy(struct decoder *decoder);

/* Give it every frame, in order: it learns from SDO transfers. */
void decoder_tell(struct decoder *decoder, const struct frame *frame, int64_t now_us,
                  struct decoded *decoded);

/* Tells it what was overheard about a CANopen node before its time: see memo.h. */
void decoder_learn(struct decoder *decoder, uint8_t address, const struct sdo_value *value);

#endif
