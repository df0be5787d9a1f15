/* What each kind of simulated client sends. */
#include "tests/scenario/campaign/clients.h"

#include "bridge/sources.h"
#include "valve/parameter/job.h"

#include <math.h>

#define RESET_PERIOD_US (400 * US_PER_MS)

static const struct valve_spec *spec_of(const struct clients *clients, size_t valve)
{
    return &clients->world->spec->valves[valve];
}

void clients_init(struct clients *clients, struct world *world)
{
    static const int64_t periods_ms[] = {20, 33, 50, 100};
    *clients = (struct clients){.world = world};
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        int64_t period_ms = RNG_PICK(&world->rng, periods_ms);
        struct client *owner = &clients->owners[i];
        owner->period_us =
            ms_to_us(earlier(period_ms, spec_of(clients, i)->command_timeout_ms - 3));
        owner->scan_us = current_run.now_us + rng_span_us(&world->rng, 100);
    }
}

/* ---- Commands ---- */

static struct command good_command(struct rng *rng, const struct valve_spec *spec)
{
    struct command command = {.mode = MODE_RUN};
    enum mode extra = rng_chance(rng, 50) ? MODE_FLOAT : MODE_HAND;
    if ((spec->extra_modes & MODE_BIT(extra)) != 0 && rng_chance(rng, 40)) {
        command.mode = extra;
    }
    for (size_t i = 0; i < spec->type->value_count; i++) {
        struct range limits = spec->limits[i];
        double share = fmax(0, fmin((double)rng_between(rng, -50, 1050) / 1000, 1));
        command.values[i] = limits.min + share * (limits.max - limits.min);
    }
    return command;
}

/* The command may be good by chance; the checker knows which. */
static struct command bad_command(struct rng *rng, const struct valve_spec *spec)
{
    struct command command = good_command(rng, spec);
    size_t value = rng_below(rng, spec->type->value_count);
    struct range limits = spec->limits[value];
    const double beyond[] = {
        limits.min - 0.01, limits.max + 0.01, limits.max + 20, limits.min - 15, NAN, INFINITY};
    if (rng_chance(rng, 70)) {
        command.mode = MODE_RUN;
        command.values[value] = RNG_PICK(rng, beyond);
    } else if (rng_chance(rng, 70)) {
        static const enum mode modes[] = {MODE_FLOAT, MODE_HAND, MODE_COUNT, (enum mode)15};
        command.mode = RNG_PICK(rng, modes);
    } else {
        command.options = 0x100;
    }
    return command;
}

static void ask(struct clients *clients, size_t valve, enum request_kind kind,
                struct command command)
{
    enum source source = spec_of(clients, valve)->control;
    world_request(clients->world, (struct request){kind, source, valve, .command = command,
                                                   .refusal = REFUSAL_MALFORMED});
}

static void ask_mode(struct clients *clients, size_t valve, enum mode mode)
{
    ask(clients, valve, REQUEST_COMMAND, (struct command){.mode = mode});
}

static void ask_run(struct clients *clients, size_t valve, unsigned percent_new)
{
    struct client *owner = &clients->owners[valve];
    struct rng *rng = &clients->world->rng;
    if (mode_is_stop(owner->command.mode) || rng_chance(rng, percent_new)) {
        owner->command = good_command(rng, spec_of(clients, valve));
    }
    ask(clients, valve, REQUEST_COMMAND, owner->command);
}

/* ---- Owners ---- */

static void act_properly(struct clients *clients, size_t valve, const struct valve_status *status)
{
    struct client *owner = &clients->owners[valve];
    if (status->state == STATE_FAULT && current_run.now_us >= owner->next_reset_us) {
        owner->next_reset_us = current_run.now_us + RESET_PERIOD_US;
        ask(clients, valve, REQUEST_RESET, (struct command){0});
    }
    bool is_enabling = status->state == STATE_OFF && status->owner_mode != MODE_OFF;
    if (status->ready || is_enabling || status->state == STATE_RUNNING) {
        ask_run(clients, valve, 10);
    } else {
        ask_mode(clients, valve, MODE_OFF);
    }
}

static void act_wildly(struct clients *clients, size_t valve)
{
    static const enum request_kind kinds[] = {
        REQUEST_COMMAND, REQUEST_COMMAND,    REQUEST_COMMAND, REQUEST_COMMAND,
        REQUEST_COMMAND, REQUEST_COMMAND,    REQUEST_VALUES,  REQUEST_VALUES,
        REQUEST_REFUSED, REQUEST_KEEP_ALIVE, REQUEST_RESET,
    };
    struct rng *rng = &clients->world->rng;
    const struct valve_spec *spec = spec_of(clients, valve);
    for (unsigned left = rng_below(rng, 4); left > 0; left--) {
        bool is_bad = rng_chance(rng, 30);
        struct command command = is_bad ? bad_command(rng, spec) : good_command(rng, spec);
        if (rng_chance(rng, 35)) {
            command.mode = rng_chance(rng, 80) ? MODE_OFF : MODE_EMERGENCY_STOP;
        }
        ask(clients, valve, RNG_PICK(rng, kinds), command);
    }
}

static void act_wrongly(struct clients *clients, size_t valve)
{
    struct rng *rng = &clients->world->rng;
    ask(clients, valve, REQUEST_COMMAND, bad_command(rng, spec_of(clients, valve)));
    ask(clients, valve, REQUEST_KEEP_ALIVE, (struct command){0});
}

static void act(struct clients *clients, size_t valve, const struct valve_status *status)
{
    struct client *owner = &clients->owners[valve];
    switch (current_run.now_us < owner->until_us ? owner->behaviour : BEHAVIOUR_PROPER) {
    case BEHAVIOUR_PROPER:
        act_properly(clients, valve, status);
        break;
    case BEHAVIOUR_IDLE:
        ask_mode(clients, valve, MODE_OFF);
        break;
    case BEHAVIOUR_HASTY:
        if (status->state != STATE_RUNNING && (status->state != STATE_OFF || status->ready)) {
            ask_mode(clients, valve, MODE_OFF);
        }
        ask_run(clients, valve, 10);
        break;
    case BEHAVIOUR_STUBBORN:
        ask_run(clients, valve, 0);
        break;
    case BEHAVIOUR_FEEDING:
        ask(clients, valve, REQUEST_KEEP_ALIVE, (struct command){0});
        break;
    case BEHAVIOUR_WRONG:
        act_wrongly(clients, valve);
        break;
    case BEHAVIOUR_WILD:
        act_wildly(clients, valve);
        break;
    default:
        break;
    }
}

void clients_set_behaviour(struct clients *clients, size_t valve, enum behaviour behaviour,
                           int64_t until_us)
{
    clients->owners[valve].behaviour = behaviour;
    clients->owners[valve].until_us = until_us;
}

/* ---- The technician ---- */

static void ask_for_jog(struct clients *clients, size_t valve, enum request_kind kind,
                        struct command command)
{
    uint32_t jog = clients->owners[valve].jog;
    world_request(clients->world,
                  (struct request){kind, SOURCE_CLI, valve, .command = command, .jog = jog});
}

void clients_jog(struct clients *clients, size_t valve, int64_t until_us)
{
    struct client *owner = &clients->owners[valve];
    struct rng *rng = &clients->world->rng;
    const struct valve_spec *spec = spec_of(clients, valve);
    if (owner->jog != 0) {
        ask_for_jog(clients, valve, REQUEST_JOG_END, (struct command){0});
    }
    owner->jog = ++clients->jogs;
    owner->jog_until_us = until_us;
    bool is_bad = rng_chance(rng, 15);
    ask_for_jog(clients, valve, REQUEST_JOG_START,
                is_bad ? bad_command(rng, spec) : good_command(rng, spec));
}

/* Half the jogs are ended, and the others abandoned. */
static void follow_jog(struct clients *clients, size_t valve)
{
    struct client *owner = &clients->owners[valve];
    if (current_run.now_us < owner->jog_until_us) {
        ask_for_jog(clients, valve, REQUEST_JOG_FEED, (struct command){0});
    } else if (owner->jog != 0 && owner->jog % 2 == 0) {
        ask_for_jog(clients, valve, REQUEST_JOG_END, (struct command){0});
        owner->jog = 0;
    }
}

/* ---- Others ---- */

void clients_intrude(struct clients *clients, size_t valve)
{
    static const enum source sources[] = {SOURCE_MODBUS, SOURCE_MQTT, SOURCE_CLI};
    struct rng *rng = &clients->world->rng;
    const struct valve_spec *spec = spec_of(clients, valve);
    struct request request = {REQUEST_COMMAND, RNG_PICK(rng, sources), valve, .at_us = 0};
    if (request.source == spec->control) {
        return;
    }
    if (rng_chance(rng, 50)) {
        world_request(clients->world, request);
    }
    request.command = good_command(rng, spec);
    world_request(clients->world, request);
    request.kind = rng_chance(rng, 50) ? REQUEST_KEEP_ALIVE : REQUEST_RESET;
    world_request(clients->world, request);
}

void clients_tamper(struct clients *clients, size_t valve)
{
    static const struct job writes[] = {
        {.address = {0x6040, 0, 0}, .size = 2, .data = {0x0F}},
        {.address = {0x6300, 1, 0}, .size = 2, .data = {0x00, 0x10}},
        {.address = {0x604F, 0, 0}, .size = 1, .data = {1}},
        {.address = {0x6042, 0, 0}, .size = 1, .data = {2}},
        {.address = {0x100C, 0, 0}, .size = 2},
        {.address = {0x100D, 0, 0}, .size = 1},
    };
    static const enum source sources[] = {SOURCE_MODBUS, SOURCE_MQTT, SOURCE_CLI};
    struct world *world = clients->world;
    const struct valve_spec *spec = spec_of(clients, valve);
    struct job job = RNG_PICK(&world->rng, writes);
    job.source = RNG_PICK(&world->rng, sources);
    job.unchecked = rng_chance(&world->rng, 50);
    job.write = true;
    job.valve = world->places[valve].entry;
    bool has_object = dictionary_at(spec->type->dictionary, job.address) != NULL;
    if (world->state == DAEMON_RUNS && spec->control != SOURCE_NONE && has_object) {
        TRACE("%s to %s: write 0x%04X", source_name(job.source), spec->name, job.address.index);
        job_submit(world->image, &job);
    }
}

/* An owner that gets no answer goes on as before, and now and then starts again. */
static struct valve_status guess(struct rng *rng, enum state shown)
{
    bool runs = rng_chance(rng, shown == STATE_RUNNING ? 93 : 50);
    return (struct valve_status){.state = runs ? STATE_RUNNING : STATE_TRIPPED};
}

int64_t clients_act(struct clients *clients)
{
    int64_t next_us = NEVER;
    for (size_t i = 0; i < clients->world->spec->valve_count; i++) {
        struct client *owner = &clients->owners[i];
        if (current_run.now_us >= owner->scan_us) {
            owner->scan_us = current_run.now_us + owner->period_us;
            struct valve_status status;
            if (!world_read(clients->world, i, &status)) {
                status = guess(&clients->world->rng, owner->shown);
            }
            owner->shown = status.state;
            follow_jog(clients, i);
            if (spec_of(clients, i)->control != SOURCE_NONE) {
                act(clients, i, &status);
            } else if (status.state == STATE_FAULT) {
                /* A set-up that has failed needs the technician's reset. */
                world_request(clients->world,
                              (struct request){REQUEST_RESET, SOURCE_CLI, i, .jog = 0});
            }
        }
        next_us = earlier(next_us, owner->scan_us);
    }
    return next_us;
}
