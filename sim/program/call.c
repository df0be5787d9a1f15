/* Parses the arguments of a simulator command. */
#include "sim/program/call.h"

#include "base/text.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

int call_refuse(const struct call *call, const char *format, ...)
{
    char line[2 * COMMAND_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(line, sizeof line, format, arguments);
    va_end(arguments);
    fprintf(call->out, "%s\n", line);
    return EXIT_USAGE;
}

int call_refuse_missing(const struct call *call, const char *what)
{
    const struct valve_spec *valve = &call->plant->spec->valves[call->valve];
    return call_refuse(call, "%s is %s %s, which has no %s", valve->name,
                       text_article(valve->type->name), valve->type->name, what);
}

/* The number must be followed by `last`. Returns where that is, or NULL. */
static const char *parse_integer(const char *text, int base, char last, int64_t *value)
{
    char *end;
    errno = 0;
    *value = strtoll(text, &end, base);
    return end != text && *end == last && errno == 0 ? end : NULL;
}

bool call_parse_whole(const char *text, int64_t *value)
{
    return parse_integer(text, strncasecmp(text, "0x", 2) == 0 ? 16 : 10, '\0', value) != NULL;
}

int call_code_digits(const struct call *call)
{
    return sim_device_status(call->device).code_digits;
}

bool call_parse_code(const struct call *call, uint32_t *code)
{
    int64_t value;
    if (parse_integer(call->arguments[0], 16, '\0', &value) == NULL || value < 0 ||
        value >> (4 * call_code_digits(call)) != 0) {
        call_refuse(call,
                    "'%s' is no error code; write one in hex, as the command 'errors' lists them",
                    call->arguments[0]);
        return false;
    }
    *code = (uint32_t)value;
    return true;
}

bool call_parse_index(const struct call *call, uint16_t *index)
{
    int64_t value;
    if (parse_integer(call->arguments[0], 16, '\0', &value) == NULL || value < 0 ||
        value > UINT16_MAX) {
        call_refuse(call, "'%s' is no index; write one in hex, such as 0x100C", call->arguments[0]);
        return false;
    }
    *index = (uint16_t)value;
    return true;
}

bool call_parse_object(const struct call *call, uint16_t *index, uint8_t *sub)
{
    int64_t first;
    int64_t second;
    const char *colon = parse_integer(call->arguments[0], 16, ':', &first);
    if (colon == NULL || parse_integer(colon + 1, 16, '\0', &second) == NULL || first < 0 ||
        first > UINT16_MAX || second < 0 || second > UINT8_MAX) {
        call_refuse(call, "'%s' is no object; write one in hex, such as 0x5208:02",
                    call->arguments[0]);
        return false;
    }
    *index = (uint16_t)first;
    *sub = (uint8_t)second;
    return true;
}

bool call_parse_real(const struct call *call, const char *text, double min, double max,
                     double *value)
{
    char *end;
    *value = strtod(text, &end);
    if (end == text || *end != '\0' || isnan(*value) || *value < min || *value > max) {
        call_refuse(call, "'%s' is not a number from %g to %g", text, min, max);
        return false;
    }
    return true;
}

bool call_parse_switch(const struct call *call, const char *text, bool *on)
{
    *on = strcmp(text, "on") == 0;
    if (!*on && strcmp(text, "off") != 0) {
        call_refuse(call, "'%s' is neither on nor off", text);
        return false;
    }
    return true;
}
