/* What the files of `trace` share. */
#ifndef CLI_COMMAND_TRACE_H
#define CLI_COMMAND_TRACE_H

#include "can/candump.h"
#include "cli/session.h"
#include "config/config.h"
#include "device/listen/decoder.h"

/* The buses and valves: from a configuration file, from the daemon, or none (all zeros). */
struct trace_plant {
    struct config *config; /* from the daemon, it has only what decoding needs */
    json_t *reply;         /* the daemon's, or NULL */
    struct config
        *file_config; /* the daemon's file, for the valves that only it describes; or NULL */
    size_t bus;
    const struct valve_spec *valve; /* the only one to show, or NULL */
    struct decoder *decoder;
};

/* Returns NULL if that worked, and else the refusal. */
json_t *traced_ask_daemon(struct trace_plant *traced, struct session *session);

/* Sets `bus`, and `valve` if that is what it names. Returns false if it names neither. */
bool traced_find(struct trace_plant *traced, const char *name);

/* Sets `bus` to the one that a log's interface is named after, or to the only CAN bus. */
bool traced_guess_bus(struct trace_plant *traced, const char *interface);

/* Creates the decoder, once `bus` is chosen. Returns false when out of memory. */
bool traced_begin(struct trace_plant *traced);
void traced_release(struct trace_plant *traced);

/* Returns "" if there is no bus. */
const char *traced_bus_name(const struct trace_plant *traced);
bool traced_is_on_can(const struct trace_plant *traced, size_t bus);

/* ---- Shows the frames, a line for each (trace_screen.c) ---- */

#define REPEAT_SLOTS 8192

struct trace_screen {
    const struct trace_plant *traced;
    bool json;
    bool changes_only;
    bool has_dates; /* the times count from 1970 */
    int name_width;
    struct {
        uint64_t key;
        uint32_t hash;
    } last[REPEAT_SLOTS]; /* the last cyclic frame of each identifier and object, as far as there is
                             room */
};

/* `was_sent`: by the gateway, where that is known. */
void trace_show(struct trace_screen *screen, const struct candump_entry *entry, bool was_sent);

#endif
