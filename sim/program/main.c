/* The command line of valvesim. */
#include "base/output.h"
#include "sim/program/remote.h"
#include "sim/program/simulator.h"

#include <getopt.h>
#include <stdlib.h>

static void print_help(void)
{
    puts("Usage: valvesim -c FILE [COMMAND]\n"
         "\n"
         "Plays the valves named in FILE, from their factory settings, on the links of their\n"
         "buses. Prints 'ready' when it can be reached, and logs to standard error.\n"
         "\n"
         "  -c, --config FILE   the gateway's configuration\n"
         "  -h, --help          show this text\n"
         "      --version       show the version\n"
         "\n"
         "With a COMMAND, it passes that to the valvesim that is running with the same FILE.\n"
         "That one also takes commands as lines on its standard input.\n");
    command_print_help(stdout);
    puts("\nExit status: 0 done, 1 failed, 2 bad usage or bad configuration.");
}

static int refuse(const char *complaint)
{
    fprintf(stderr, "%sTry 'valvesim --help'.\n", complaint);
    return EXIT_USAGE;
}

static int run(const char *path, char *const *words, size_t count)
{
    struct config *config = config_load(path, stderr);
    if (config == NULL) {
        return EXIT_USAGE;
    }
    int status = count > 0 ? remote_call(config->socket, words, count) : simulator_run(config);
    config_free(config);
    return status;
}

static int run_arguments(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {NULL, 0, NULL, 0},
    };
    static char json_word[] = "--json";
    const char *path = NULL;
    bool json = false;
    int option;
    /* The + ends the options at the command, whose numbers may be negative. */
    while ((option = getopt_long(argc, argv, "+c:h", options, NULL)) != -1) {
        if (option == 'c') {
            path = optarg;
        } else if (option == 'j') {
            json = true;
        } else if (option == 'h') {
            print_help();
            return EXIT_SUCCESS;
        } else if (option == 'v') {
            puts("valvesim " VALVEGATE_VERSION);
            return EXIT_SUCCESS;
        } else {
            return refuse("");
        }
    }
    if (path == NULL) {
        return refuse("valvesim: name the configuration first, with -c FILE\n");
    }
    if (json) {
        argv[--optind] = json_word;
    }
    return run(path, argv + optind, (size_t)(argc - optind));
}

int main(int argc, char **argv)
{
    output_begin();
    return output_end("valvesim", run_arguments(argc, argv));
}
