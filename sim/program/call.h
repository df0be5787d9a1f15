/* One command to the simulator: its arguments, and the ways to refuse them. */
#ifndef SIM_PROGRAM_CALL_H
#define SIM_PROGRAM_CALL_H

#include "sim/program/commands.h"

struct call {
    const struct plant *plant;
    size_t valve;                                 /* if `device` is not NULL */
    struct sim_device *device;                    /* NULL if none was named */
    const char *arguments[COMMAND_MAX_WORDS + 1]; /* after the valve's name; NULL ends them */
    bool json;
    FILE *out;
};

/* Each prints the cause, and returns EXIT_USAGE. */
__attribute__((format(printf, 2, 3))) int call_refuse(const struct call *call, const char *format,
                                                      ...);
int call_refuse_missing(const struct call *call, const char *what);

/* In decimal, or in hex behind 0x. */
bool call_parse_whole(const char *text, int64_t *value);
int call_code_digits(const struct call *call);

/* Each refuses the call if it returns false. The first three read its first argument. */
bool call_parse_code(const struct call *call, uint32_t *code);
bool call_parse_index(const struct call *call, uint16_t *index);
bool call_parse_object(const struct call *call, uint16_t *index, uint8_t *sub);
bool call_parse_real(const struct call *call, const char *text, double min, double max,
                     double *value);
bool call_parse_switch(const struct call *call, const char *text, bool *on);

#endif
