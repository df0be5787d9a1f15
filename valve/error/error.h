/* Errors, and the events that the history records for them. */
#ifndef VALVE_ERROR_ERROR_H
#define VALVE_ERROR_ERROR_H

#include "valve/terms.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ERROR_TEXT_SIZE 160

/* The text of all-stop's event begins with this. */
#define ALL_STOP_TEXT "All-stop"

/* Two errors are the same one if source, code and class are equal. */
struct error {
    enum error_source source;
    uint32_t code; /* the device's own; 0 from the gateway */
    enum error_class class;
    enum severity severity;
    uint8_t occurrences;  /* as the device counts them; 0 if it does not */
    bool is_trouble_code; /* three wire bytes, read low byte first */
    char text[ERROR_TEXT_SIZE];
};

enum event_kind {
    /* It has just happened. */
    EVENT_RAISED,
    /* It was already there when the gateway looked: an earlier run may have recorded it. */
    EVENT_FOUND,
    /* It is in the device's own log and is not present. `occurrences` tells repeats apart. */
    EVENT_PAST,
    EVENT_CLEARED,
    /*
     * With no error: the valve has been started, and all its present errors have been reported.
     * What an earlier run of the daemon left active, and this one has not reported, is gone.
     */
    EVENT_SETTLED,
    /* With no error: the device's own log has been cleared, and counts from the start again. */
    EVENT_LOG_CLEARED,
    /* All-stop does not hold now. An earlier run of the daemon may have left its event active. */
    EVENT_GONE,
    /* All-stop was set before the start. An event that an earlier run recorded continues. */
    EVENT_STILL_THERE,
};

struct event {
    enum event_kind kind;
    size_t valve;
    int64_t at_us;
    struct error error;
};

static inline bool error_is_same(const struct error *a, const struct error *b)
{
    return a->source == b->source && a->code == b->code && a->class == b->class;
}

/* The hexadecimal digits to print its code with. */
static inline int error_code_digits(const struct error *error)
{
    if (error->is_trouble_code) {
        return 6;
    }
    return error->code > UINT16_MAX ? 8 : 4;
}

#endif
