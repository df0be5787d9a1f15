/* valvegated's command line. */
#include "base/output.h"
#include "config/config.h"
#include "daemon/gateway.h"
#include "device/catalog.h"

#include <getopt.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#define EXIT_USAGE 2

static const char usage[] =
    "Usage: valvegated -c FILE [--check]\n"
    "\n"
    "Runs the valves named in FILE, and serves them over Modbus TCP and MQTT.\n"
    "Stays in the foreground and logs to standard error.\n"
    "\n"
    "  -c, --config FILE   the configuration\n"
    "      --check         only check FILE, and show each bus's planned load\n"
    "  -h, --help          show this text\n"
    "      --version       show the version\n"
    "\n"
    "Exit status: 0 done, 1 failed, 2 bad usage or bad configuration.\n";

static int refuse(const char *complaint)
{
    if (complaint != NULL) {
        fprintf(stderr, "valvegated: %s\n", complaint);
    }
    fputs("Try 'valvegated --help'.\n", stderr);
    return EXIT_USAGE;
}

static void print_summary(const char *path, const struct plant_spec *plant)
{
    printf("%s: ok\n", path);
    for (size_t bus = 0; bus < plant->bus_count; bus++) {
        size_t count = plant_spec_count_valves(plant, bus);
        printf("bus %s: %zu valve%s, planned load %.1f %%\n", plant->buses[bus].name, count,
               count == 1 ? "" : "s", 100 * catalog_planned_load(plant, bus));
    }
}

static int run(const char *path, bool only_check)
{
    struct config *config = config_load(path, stderr);
    if (config == NULL) {
        return EXIT_USAGE;
    }
    int status = EXIT_SUCCESS;
    if (only_check) {
        print_summary(path, &config->plant);
    } else {
        /*
         * A heap for each thread would be locked too, and hold freed memory that no other thread
         * can use.
         */
        mallopt(M_ARENA_MAX, 1);
        status = gateway_run(config);
    }
    config_free(config);
    return status;
}

static int run_arguments(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'k'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {NULL, 0, NULL, 0},
    };
    const char *path = NULL;
    bool only_check = false;
    int option;
    while ((option = getopt_long(argc, argv, "c:h", options, NULL)) != -1) {
        switch (option) {
        case 'c':
            path = optarg;
            break;
        case 'k':
            only_check = true;
            break;
        case 'h':
            fputs(usage, stdout);
            return EXIT_SUCCESS;
        case 'v':
            puts("valvegated " VALVEGATE_VERSION);
            return EXIT_SUCCESS;
        default:
            return refuse(NULL);
        }
    }
    if (optind < argc) {
        return refuse("it takes no arguments but options; name the file with -c FILE");
    }
    if (path == NULL) {
        return refuse("name the configuration with -c FILE");
    }
    return run(path, only_check);
}

int main(int argc, char **argv)
{
    output_begin();
    return output_end("valvegated", run_arguments(argc, argv));
}
