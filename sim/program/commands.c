/* The table of simulator commands, and what each does. */
#include "sim/program/commands.h"

#include "base/array.h"
#include "base/text.h"
#include "sim/program/call.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_BOOT_MS 200
#define MAX_BOOT_MS 60000
#define MAX_PRESSURE_BAR 450
#define USAGE_WIDTH 36

static int show_status(const struct call *call)
{
    size_t first = call->device != NULL ? call->valve : 0;
    size_t end = call->device != NULL ? first + 1 : call->plant->spec->valve_count;
    if (call->json) {
        plant_print_json(call->plant, first, end, call->out);
    } else {
        plant_print(call->plant, first, end, call->out);
    }
    return EXIT_SUCCESS;
}

static int list_errors(const struct call *call)
{
    size_t count;
    const struct sim_error_kind *kinds = sim_device_error_kinds(call->device, &count);
    for (size_t i = 0; i < count; i++) {
        fprintf(call->out, "0x%0*" PRIX32 "  %-7s  %s\n", call_code_digits(call), kinds[i].code,
                kinds[i].warning ? "warning" : "fault", kinds[i].text);
    }
    return EXIT_SUCCESS;
}

static int raise_error(const struct call *call)
{
    uint32_t code;
    if (!call_parse_code(call, &code)) {
        return EXIT_USAGE;
    }
    char what[COMMAND_SIZE];
    text_format(what, sizeof what, "error 0x%0*" PRIX32 "; the command 'errors' lists its codes",
                call_code_digits(call), code);
    return sim_device_raise(call->device, code) ? EXIT_SUCCESS : call_refuse_missing(call, what);
}

static int clear_error(const struct call *call)
{
    uint32_t code;
    if (call->arguments[0] == NULL) {
        sim_device_clear_all(call->device);
    } else if (!call_parse_code(call, &code)) {
        return EXIT_USAGE;
    } else if (!sim_device_clear(call->device, code)) {
        call_refuse(call, "error 0x%0*" PRIX32 " was not injected, or has been cleared already",
                    call_code_digits(call), code);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}

static int set_silence(const struct call *call)
{
    bool on;
    if (!call_parse_switch(call, call->arguments[0], &on)) {
        return EXIT_USAGE;
    }
    sim_device_silence(call->device, on);
    return EXIT_SUCCESS;
}

static int set_power(const struct call *call)
{
    const char *action = call->arguments[0];
    double boot_ms = DEFAULT_BOOT_MS;
    if (call->arguments[1] != NULL &&
        !call_parse_real(call, call->arguments[1], 0, MAX_BOOT_MS, &boot_ms)) {
        return EXIT_USAGE;
    }
    if (strcmp(action, "off") == 0) {
        sim_device_power_off(call->device);
    } else if (strcmp(action, "on") == 0) {
        sim_device_power_on(call->device, (uint32_t)boot_ms);
    } else if (strcmp(action, "cycle") == 0) {
        sim_device_power_cycle(call->device, (uint32_t)boot_ms);
    } else {
        return call_refuse(call, "'%s' is not off, on or cycle", action);
    }
    return EXIT_SUCCESS;
}

static int replace_device(const struct call *call)
{
    double boot_ms = DEFAULT_BOOT_MS;
    if (call->arguments[0] != NULL &&
        !call_parse_real(call, call->arguments[0], 0, MAX_BOOT_MS, &boot_ms)) {
        return EXIT_USAGE;
    }
    sim_device_replace(call->device, (uint32_t)boot_ms);
    return EXIT_SUCCESS;
}

static int set_address(const struct call *call)
{
    int64_t address = SIM_NO_ADDRESS;
    if (strcmp(call->arguments[0], "none") != 0 &&
        (!call_parse_whole(call->arguments[0], &address) || address < 0 ||
         address >= SIM_NO_ADDRESS)) {
        return call_refuse(call, "'%s' is no address; write a number, or none", call->arguments[0]);
    }
    bool done = sim_device_set_address(call->device, (unsigned)address);
    return done ? EXIT_SUCCESS : call_refuse_missing(call, "such setting of its address");
}

static int set_bitrate(const struct call *call)
{
    int64_t bitrate;
    if (!call_parse_whole(call->arguments[0], &bitrate) || bitrate < 0 || bitrate > UINT32_MAX) {
        return call_refuse(call, "'%s' is no bit rate; write it in bit/s", call->arguments[0]);
    }
    bool done = sim_device_set_bitrate(call->device, (uint32_t)bitrate);
    return done ? EXIT_SUCCESS : call_refuse_missing(call, "such setting of its bit rate");
}

static int set_enable(const struct call *call)
{
    bool on;
    if (!call_parse_switch(call, call->arguments[0], &on)) {
        return EXIT_USAGE;
    }
    bool done = sim_device_hardware_enable(call->device, on);
    return done ? EXIT_SUCCESS : call_refuse_missing(call, "enable input");
}

static int set_lever(const struct call *call)
{
    double percent;
    if (!call_parse_real(call, call->arguments[0], -100, 100, &percent)) {
        return EXIT_USAGE;
    }
    return sim_device_lever(call->device, percent) ? EXIT_SUCCESS
                                                   : call_refuse_missing(call, "lever");
}

static int set_measured(const struct call *call)
{
    const struct valve_type *type = call->plant->spec->valves[call->valve].type;
    struct sim_status status = sim_device_status(call->device);
    double *values = status.set_points;
    for (size_t i = 0; i < SIM_MAX_VALUES && call->arguments[i] != NULL; i++) {
        struct range range = i < type->value_count ? type->values[i]->range : (struct range){0, 0};
        if (!call_parse_real(call, call->arguments[i], range.min, range.max, &values[i])) {
            return EXIT_USAGE;
        }
    }
    sim_device_analog_input(call->device, values[0], values[1]);
    return EXIT_SUCCESS;
}

static int set_analog(const struct call *call)
{
    double first;
    double pressure_bar = 0;
    if (call->plant->spec->valves[call->valve].type->is_sensor) {
        return set_measured(call);
    }
    if (!call_parse_real(call, call->arguments[0], -100, 100, &first) ||
        (call->arguments[1] != NULL &&
         !call_parse_real(call, call->arguments[1], 0, MAX_PRESSURE_BAR, &pressure_bar))) {
        return EXIT_USAGE;
    }
    bool done = sim_device_analog_input(call->device, first, pressure_bar);
    return done ? EXIT_SUCCESS : call_refuse_missing(call, "analog input");
}

static int set_option(const struct call *call)
{
    static const char *const names[SIM_OPTION_COUNT] = {
        [SIM_CLEARS_ITSELF] = "clears-itself",
        [SIM_NO_DPV1] = "no-dpv1",
        [SIM_RESET_ENDS_HOLD] = "reset-ends-hold",
        [SIM_SHORT_EMCY] = "short-emcy",
        [SIM_OTHER_TEMPERATURE_CODE] = "other-temperature-code",
        [SIM_OTHER_UDS_REPLY] = "other-uds-reply",
        [SIM_SURVIVES_GUARDING] = "survives-guarding",
    };
    bool on;
    if (!call_parse_switch(call, call->arguments[1], &on)) {
        return EXIT_USAGE;
    }
    for (enum sim_option option = 0; option < SIM_OPTION_COUNT; option++) {
        if (strcmp(call->arguments[0], names[option]) == 0) {
            bool done = sim_device_option(call->device, option, on);
            return done ? EXIT_SUCCESS : call_refuse_missing(call, "such option");
        }
    }
    return call_refuse(call, "'%s' is not %s, %s, %s, %s, %s, %s or %s", call->arguments[0],
                       names[0], names[1], names[2], names[3], names[4], names[5], names[6]);
}

/* Reads an object, or with a second argument, presets it. */
static int access_object(const struct call *call)
{
    uint16_t index;
    uint8_t sub;
    int64_t value;
    if (!call_parse_object(call, &index, &sub)) {
        return EXIT_USAGE;
    }
    if (!sim_device_read(call->device, index, sub, &value)) {
        return call_refuse_missing(call, "number at that index and sub-index");
    }
    const char *text = call->arguments[1];
    if (text == NULL) {
        fprintf(call->out, "%" PRId64 "\n", value);
        return EXIT_SUCCESS;
    }
    if (!call_parse_whole(text, &value) || !sim_device_preset(call->device, index, sub, value)) {
        return call_refuse(call, "'%s' is not a whole number that fits 0x%04X:%02X", text, index,
                           sub);
    }
    return EXIT_SUCCESS;
}

static int spoil_object(const struct call *call)
{
    static const char *const names[] = {
        [SIM_ANSWERS] = "answer", [SIM_ABORTS] = "abort", [SIM_IGNORES] = "ignore"};
    uint16_t index;
    if (!call_parse_index(call, &index)) {
        return EXIT_USAGE;
    }
    for (enum sim_answer answer = 0; answer < ARRAY_LENGTH(names); answer++) {
        if (strcmp(call->arguments[1], names[answer]) == 0) {
            bool done = sim_device_spoil_object(call->device, index, answer);
            return done ? EXIT_SUCCESS : call_refuse_missing(call, "SDO server on this bus");
        }
    }
    return call_refuse(call, "'%s' is not answer, abort or ignore", call->arguments[1]);
}

static int set_twin(const struct call *call)
{
    bool on;
    if (!call_parse_switch(call, call->arguments[0], &on)) {
        return EXIT_USAGE;
    }
    struct sim_device *twin = sim_device_twin(call->device);
    if (twin == NULL) {
        return call_refuse(call, "its bus has no room for another device");
    }
    if (on) {
        sim_device_power_on(twin, DEFAULT_BOOT_MS);
    } else {
        sim_device_power_off(twin);
    }
    return EXIT_SUCCESS;
}

static const struct command {
    const char *name;
    const char *usage;
    size_t min_words; /* after the command's name */
    size_t max_words;
    int (*run)(const struct call *call);
    const char *help;
} commands[] = {
    {"status", "[VALVE] [--json]", 0, 1, show_status, "show what the devices are really doing"},
    {"errors", "VALVE", 1, 1, list_errors, "list the codes that it can raise"},
    {"fault", "VALVE CODE", 2, 2, raise_error, "start the cause of an error"},
    {"clear", "VALVE [CODE]", 1, 2, clear_error, "end one cause, or all"},
    {"silence", "VALVE on|off", 2, 2, set_silence, "pull or plug its CAN cable"},
    {"power", "VALVE off|on|cycle [BOOT_MS]", 2, 3, set_power, "switch its supply"},
    {"replace", "VALVE [BOOT_MS]", 1, 2, replace_device, "fit a factory-new one in its place"},
    {"address", "VALVE ADDRESS|none", 2, 2, set_address, "give it another address"},
    {"bitrate", "VALVE RATE", 2, 2, set_bitrate, "give it another bit rate"},
    {"enable", "VALVE on|off", 2, 2, set_enable, "switch an IAC-P's enable input"},
    {"lever", "VALVE PERCENT", 2, 2, set_lever, "move a PVE-CI's hand lever"},
    {"analog", "VALVE VALUE [BAR]", 2, 3, set_analog,
     "set its analog inputs, or a sensor's values"},
    {"preset", "VALVE INDEX:SUB VALUE", 3, 3, access_object, "set an object, as if commissioned"},
    {"read", "VALVE INDEX:SUB", 2, 2, access_object, "show an object"},
    {"sdo", "VALVE INDEX answer|abort|ignore", 3, 3, spoil_object,
     "spoil the requests for an index"},
    {"twin", "VALVE on|off", 2, 2, set_twin, "switch a second device on its address"},
    {"option", "VALVE NAME on|off", 3, 3, set_option, "choose where the manuals leave room"},
};

void command_print_help(FILE *out)
{
    for (size_t i = 0; i < ARRAY_LENGTH(commands); i++) {
        int width = USAGE_WIDTH - (int)strlen(commands[i].name);
        fprintf(out, "  %s %-*s%s\n", commands[i].name, width, commands[i].usage, commands[i].help);
    }
}

static const struct command *find_command(const char *name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(commands); i++) {
        if (strcmp(commands[i].name, name) == 0) {
            return &commands[i];
        }
    }
    return NULL;
}

int command_run(const struct plant *plant, char *const *words, size_t count, FILE *out)
{
    struct call call = {.plant = plant, .out = out};
    const char *plain[COMMAND_MAX_WORDS] = {""};
    size_t plain_count = 0;
    for (size_t i = 0; i < count && i < COMMAND_MAX_WORDS; i++) {
        if (strcmp(words[i], "--json") == 0) {
            call.json = true;
        } else {
            plain[plain_count++] = words[i];
        }
    }

    const struct command *command = find_command(plain[0]);
    if (command == NULL) {
        return call_refuse(&call, "'%s' is no command; 'valvesim --help' lists them", plain[0]);
    }
    if (plain_count < 1 + command->min_words || plain_count > 1 + command->max_words) {
        return call_refuse(&call, "usage: %s %s", command->name, command->usage);
    }
    if (plain_count > 1) {
        if (!plant_spec_find_valve(plant->spec, plain[1], &call.valve)) {
            return call_refuse(&call, "there is no valve '%s'; 'status' lists them", plain[1]);
        }
        call.device = plant->devices[call.valve];
    }
    for (size_t i = 2; i < plain_count; i++) {
        call.arguments[i - 2] = plain[i];
    }
    return command->run(&call);
}
