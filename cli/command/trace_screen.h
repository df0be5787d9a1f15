/* Shows the frames of a trace, a line for each. */
#ifndef CLI_COMMAND_TRACE_SCREEN_H
#define CLI_COMMAND_TRACE_SCREEN_H

#include "can/candump.h"
#include "cli/command/trace_plant.h"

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
