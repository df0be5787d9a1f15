/* The bytes on an RS-485 line, as the slaves see them. */
#ifndef SIM_PROFIBUS_LINE_H
#define SIM_PROFIBUS_LINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SIM_TELEGRAM_BYTES 255
#define SIM_NO_SAP (-1)
#define SIM_BROADCAST 127

struct sim_telegram {
    uint8_t destination;
    uint8_t source;
    uint8_t function;
    int destination_sap;
    int source_sap;
    size_t size;
    uint8_t data[SIM_TELEGRAM_BYTES];
};

struct sim_bytes {
    size_t size;
    uint8_t bytes[SIM_TELEGRAM_BYTES];
};

struct sim_line {
    struct sim_bytes heard; /* the start of a telegram */
    int64_t heard_us;
    size_t said_size;
    uint8_t said[16 * SIM_TELEGRAM_BYTES];
};

/* True if the byte ends a valid telegram with a function code. Anything else is skipped. */
bool sim_line_hear(struct sim_line *line, uint8_t byte, struct sim_telegram *telegram);

/* Queues a reply. Bytes that do not fit, because nobody has taken the older ones, are lost. */
void sim_line_say(struct sim_line *line, const struct sim_bytes *bytes);
size_t sim_line_take(struct sim_line *line, uint8_t *out, size_t max);

/* In the shortest form that it fits. */
struct sim_bytes sim_telegram_bytes(const struct sim_telegram *telegram);

#endif
