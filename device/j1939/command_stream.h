/* When one valve is sent its command: in each cycle, on a change, and at once for a stop. */
#ifndef DEVICE_J1939_COMMAND_STREAM_H
#define DEVICE_J1939_COMMAND_STREAM_H

#include "can/j1939/message.h"
#include "device/j1939/family.h"

struct command_timing {
    int64_t cycle_us;
    int64_t phase_us;      /* its place in the cycle */
    int64_t change_gap_us; /* between two changed commands, so that they fit the bus */
};

struct command_stream {
    const struct j1939_family *family;
    struct valve *valve;
    uint32_t pgn;
    uint8_t source;
    struct command_timing timing;

    int64_t cycle_due_us; /* NEVER while it is sent nothing */
    int64_t extra_due_us; /* of a command between two cycles */
    unsigned extras;      /* how many more follow that one */
    int64_t next_change_us;
    bool emergency_stop_due;
    bool is_active; /* the last one was no stop */
    bool link_echoes;
    bool is_halted; /* the last one was the emergency stop, which only "blocked" ends */
    uint8_t recent[2][FRAME_MAX_LENGTH];
    uint32_t cycles_skipped;
};

void stream_start(struct command_stream *stream, int64_t now_us);
void stream_stop(struct command_stream *stream);

/* The valve's demand has changed. */
void stream_changed(struct command_stream *stream);

/* Sends it twice without waiting for the cycle, and if `is_last`, nothing after that. */
void stream_send_twice(struct command_stream *stream, bool is_last, int64_t now_us);

/* When the next frame is due. A stop is due before any other time. */
int64_t stream_due_us(const struct command_stream *stream);
struct frame stream_take_frame(struct command_stream *stream, int64_t now_us);

/* True for a copy of one of our own last commands, which some adapters hand back. */
bool stream_is_echo(const struct command_stream *stream, const struct message *message);

#endif
