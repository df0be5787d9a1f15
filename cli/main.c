/* valvectl: the technician's tool. */
#include "base/array.h"
#include "base/output.h"
#include "cli/command/commands.h"

#include <locale.h>
#include <stdlib.h>
#include <strings.h>

#define DEVICE_FLAGS (FLAG_BIT(FLAG_YES) | FLAG_BIT(FLAG_AT))

static const struct row {
    const char *name;
    command_runner *run;
    size_t min_words;
    size_t max_words;
    unsigned flags;
    const char *usage;
    const char *help;
} rows[] = {
    {"status", run_status, 0, 1, 0, "status [VALVE]",
     "Shows the gateway, its buses and valves, and why a valve is not running."},
    {"watch", run_watch, 0, 1, FLAG_BIT(FLAG_SECONDS), "watch [VALVE] [--seconds N]",
     "Shows the same, live, until Ctrl-C."},
    {"errors", run_errors, 0, 1,
     FLAG_BIT(FLAG_ACTIVE) | FLAG_BIT(FLAG_COUNT_LIMIT) | FLAG_BIT(FLAG_CLEAR),
     "errors [VALVE] [--active] [-n COUNT|all] | [VALVE] --clear",
     "Lists the error history, newest first; 50 events unless told otherwise.\n"
     "      --clear empties the devices' own logs instead, and never the history."},
    {"trace", run_trace, 0, 2,
     FLAG_BIT(FLAG_CHANGES) | FLAG_BIT(FLAG_RECORD) | FLAG_BIT(FLAG_SECONDS) |
         FLAG_BIT(FLAG_CONFIG),
     "trace [BUS|VALVE] [LOG] [--changes] [--record FILE] [--seconds N] [--config FILE]",
     "Shows a CAN bus, or a log of candump's, in words and units. --changes hides repeats,\n"
     "      --record writes such a log, and --config names a log's valves without a daemon."},
    {"reset", run_reset, 1, 1, 0, "reset VALVE", "Resets a fault whose cause has gone."},
    {"stop", run_stop, 0, 0, 0, "stop", "Sets all-stop, which holds every owned valve safe."},
    {"release", run_release, 0, 0, 0, "release", "Releases the all-stop that `stop` has set."},
    {"set", run_set, 2, MAX_WORDS, FLAG_BIT(FLAG_SECONDS),
     "set VALVE NAME=VALUE... | VALUE... | float | hand [--seconds N]",
     "Moves a valve that is off, for as long as it runs: set boom position=25"},
    {"param", run_param, 2, 4, FLAG_BIT(FLAG_RAW),
     "param list VALVE [PART] | get VALVE [NAME] | set VALVE NAME VALUE [--raw]",
     "Shows or sets parameters in their units. NAME may be M401 or 0x6331:01."},
    {"sdo", run_sdo, 3, 5, 0, "sdo read VALVE OBJECT | write VALVE OBJECT VALUE [TYPE]",
     "Reads or writes any object, such as 0x1008:00, and leaves its range to the device."},
    {"backup", run_backup, 1, 2, FLAG_BIT(FLAG_YES), "backup VALVE [FILE] [--yes]",
     "Saves a valve's settings as YAML. --yes replaces a file that exists."},
    {"diff", run_diff, 2, 2, 0, "diff VALVE FILE", "Shows where a valve differs from a backup."},
    {"restore", run_restore, 2, 2, 0, "restore VALVE FILE",
     "Writes what differs to a valve that is off. Calibration goes only to its own device."},
    {"calibrate", run_calibrate, 1, MAX_WORDS, FLAG_BIT(FLAG_YES),
     "calibrate VALVE [PROCEDURE [NAME=VALUE...]] [--yes]",
     "Guides through a pump's calibration, or lists them. Ctrl-C stops the pump."},
    {"eds", run_eds, 1, 1, 0, "eds FILE",
     "Shows the identity, objects and PDOs in an EDS or DCF file. It needs no daemon."},
    {"map", run_map, 0, 0, FLAG_BIT(FLAG_CONFIG) | FLAG_BIT(FLAG_FORMAT),
     "map -c|--config FILE [--format csv|json|st]",
     "Prints the Modbus tags of a configuration, or Structured Text. It needs no daemon."},
    {"scan", run_scan, 0, 1, FLAG_BIT(FLAG_BITRATES) | FLAG_BIT(FLAG_AT),
     "scan [BUS] [--bitrates | --at RATE]",
     "Lists every device, and prints configuration for the new ones. It writes nothing.\n"
     "      Below, DEVICE is VALVE or BUS ADDRESS, and --at RATE reaches one at another bit rate."},
    {"address", run_procedure, 2, 3, DEVICE_FLAGS | FLAG_BIT(FLAG_VIA) | FLAG_BIT(FLAG_SERIAL),
     "address DEVICE NEW [--via lss-global|uds] [--serial N] [--yes]",
     "Changes a device's address. `BUS none` is a device that has none."},
    {"bitrate", run_procedure, 2, 3, DEVICE_FLAGS | FLAG_BIT(FLAG_VIA),
     "bitrate DEVICE RATE [--via lss-global] [--yes]", "Changes a device's bit rate, in bit/s."},
    {"store", run_procedure, 1, 2, DEVICE_FLAGS, "store DEVICE",
     "Has a device keep its communication settings."},
    {"restore-defaults", run_procedure, 1, 2, DEVICE_FLAGS, "restore-defaults DEVICE [--yes]",
     "Restores their defaults, and restarts it."},
    {"restart", run_procedure, 1, 2, DEVICE_FLAGS, "restart DEVICE",
     "Restarts a CANopen device that is off."},
    {"align-ids", run_procedure, 1, 2, DEVICE_FLAGS, "align-ids DEVICE [--yes]",
     "PVE-CI: gives its PDOs the identifiers of its node id, by restoring its defaults."},
    {"pdo-layout", run_procedure, 2, 3, DEVICE_FLAGS,
     "pdo-layout DEVICE standard|with-mode|16-bit|8-bit|8-bit-inverted", "PVE-CI: maps its PDOs."},
    {"transmission", run_procedure, 2, 3, DEVICE_FLAGS, "transmission DEVICE event|N",
     "PVE-CI: has it answer each command, or every N-th SYNC."},
    {"emergency-consumer", run_procedure, 2, 3, DEVICE_FLAGS, "emergency-consumer DEVICE ID|off",
     "PVE-CI: sets the CAN identifier of its emergency stop."},
    {"clear-counters", run_procedure, 1, 2, DEVICE_FLAGS, "clear-counters DEVICE",
     "PVE-CI: clears its occurrence counters, and its log."},
    {"uds", run_uds, 2, 5, DEVICE_FLAGS,
     "uds identify DEVICE | read DEVICE ID | write DEVICE ID BYTES",
     "PVE-CI: reads its identification, or reads or writes one UDS identifier."},
};

static void print_help(FILE *out)
{
    fputs("Usage: valvectl [-s SOCKET] [--json] COMMAND\n\nCommands:\n", out);
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        fprintf(out, "  %s\n      %s\n", rows[i].usage, rows[i].help);
    }
    fputs("\nOptions, before or after the command:\n"
          "  -s, --socket SOCKET  default: $VALVEGATE_SOCKET, or " CONTROL_DEFAULT_SOCKET "\n"
          "      --json           print JSON, one value a line\n"
          "  -h, --help\n"
          "      --version\n"
          "\nExit status: 0 done, 1 failed, 2 bad usage.\n",
          out);
}

static const char *socket_path(const struct arguments *arguments)
{
    if (arguments->flags[FLAG_SOCKET] != NULL) {
        return arguments->flags[FLAG_SOCKET];
    }
    const char *path = getenv("VALVEGATE_SOCKET");
    return path != NULL && path[0] != '\0' ? path : CONTROL_DEFAULT_SOCKET;
}

static int run_row(const struct row *row, const struct arguments *arguments)
{
    if (arguments->word_count < row->min_words || arguments->word_count > row->max_words) {
        complain("nothing was done; the usage is: valvectl %s", row->usage);
        return EXIT_USAGE;
    }
    if (!arguments_check_flags(arguments, row->flags)) {
        return EXIT_USAGE;
    }
    struct session session = {socket_path(arguments), arguments->flags[FLAG_JSON] != NULL, -1};
    int status = row->run(&session, arguments);
    session_close(&session);
    if (row->run == run_stop && status == EXIT_SUCCESS && !output_flush()) {
        complain("all-stop is set, although the answer cannot be shown");
    }
    return status;
}

static int run(const struct arguments *arguments)
{
    if (arguments->flags[FLAG_HELP] != NULL) {
        print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (arguments->flags[FLAG_VERSION] != NULL) {
        puts("valvectl " VALVEGATE_VERSION);
        return EXIT_SUCCESS;
    }
    if (arguments->command == NULL) {
        print_help(stderr);
        return EXIT_USAGE;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        if (strcasecmp(rows[i].name, arguments->command) == 0) {
            return run_row(&rows[i], arguments);
        }
    }
    complain("unknown command \"%s\"; see valvectl --help", arguments->command);
    return EXIT_USAGE;
}

int main(int count, char **values)
{
    /* Names are UTF-8 whatever the user's locale, and numbers always have a decimal point. */
    setlocale(LC_CTYPE, "C.UTF-8");
    output_begin();
    struct arguments arguments;
    int status = arguments_parse(count, values, &arguments) ? run(&arguments) : EXIT_USAGE;
    if (status != EXIT_SUCCESS && arguments_ask_for_json(values)) {
        print_failure_unless_told();
    }
    return output_end("valvectl", status);
}
