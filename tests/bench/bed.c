#include "tests/bench/bed.h"

#include "base/clock.h"
#include "tests/bench/tools.h"

#include <stdlib.h>
#include <unistd.h>

const struct config *bed_load(const char *path)
{
    const struct config *config = config_load(path, stderr);
    require(config != NULL, "load the configuration");
    return config;
}

void bed_say(const char *line)
{
    puts(line);
    fflush(stdout);
}

void bed_start(const struct config *config, struct witness witness, enum plc_program program)
{
    wire_start(config, witness);
    bed_say("{}");
    plc_start(config, program);
}

void bed_serve(void (*round)(int64_t duration_us))
{
    bed_say("{}");
    char line[32];
    while (fgets(line, sizeof line, stdin) != NULL) {
        unsigned stops = plc_stops();
        printf("{");
        round((int64_t)(strtod(line, NULL) * US_PER_S));
        printf("\"stops\":%u", plc_stops() - stops);
        bed_say("}");
    }
    _exit(0);
}
