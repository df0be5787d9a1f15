/* The faults of the wire, the daemon and the clients, and the choice of the next fault. */
#include "tests/scenario/campaign/faults.h"

#include "bridge/sources.h"
#include "tests/scenario/campaign/clocks.h"

#define MAX_DELAY_MS 400
#define MAX_LAG_US (240 * US_PER_MS)

/* Longer than the time that the gateway has to find a fault. */
#define MIN_LASTING_US (2300 * US_PER_MS)
#define MAX_LASTING_US (3000 * US_PER_MS)

/* The most actions that one kind of fault plans. */
#define PENDING_RESERVE 6

void faults_plan(struct faults *faults, int64_t at_us, fault_action *what, size_t target,
                 uint32_t detail)
{
    faults->pending[faults->pending_count++] = (struct pending){at_us, what, target, detail};
}

static void do_nothing(struct faults *faults, size_t target, uint32_t detail)
{
    (void)faults;
    (void)target;
    (void)detail;
}

int64_t faults_lasting_end_us(struct faults *faults)
{
    int64_t end_us =
        current_run.now_us + rng_between(rng_of(faults), MIN_LASTING_US, MAX_LASTING_US);
    if (!faults->has_paused && rng_chance(rng_of(faults), 50)) {
        faults->has_paused = true;
        faults->pause_until_us = end_us;
    }
    return end_us;
}

/* ---- The wire ---- */

static struct wire_trouble some_trouble(struct rng *rng)
{
    static const unsigned shares[] = {5, 20, 50, 100};
    struct wire_trouble trouble = {.max_delay_ms = MAX_DELAY_MS};
    unsigned *const kinds[] = {&trouble.loss, &trouble.loss, &trouble.repeats, &trouble.delays,
                               &trouble.damage};
    do {
        unsigned share = RNG_PICK(rng, shares);
        *RNG_PICK(rng, kinds) = share;
    } while (rng_chance(rng, 30));
    return trouble;
}

/* Often only one kind of frame is disturbed, so that all else looks well. */
static void single_out(struct rng *rng, struct wire_trouble *trouble, enum protocol protocol)
{
    static const uint32_t services[] = {0x000, 0x080, 0x180, 0x200, 0x580, 0x600, 0x700};
    static const uint32_t groups[] = {0xFE1000, 0xFE3000, 0xFEC000, 0xEEF000};
    if (rng_chance(rng, 50)) {
        return;
    }
    bool is_j1939 = protocol == PROTOCOL_J1939;
    trouble->only_mask = is_j1939 ? 0xFFF000 : 0x780;
    trouble->only_id = is_j1939 ? RNG_PICK(rng, groups) : RNG_PICK(rng, services);
}

static void spoil_wire(struct faults *faults, size_t target)
{
    struct rng *rng = rng_of(faults);
    size_t index = valve_of(faults, target)->bus;
    struct bus *bus = &faults->world->buses[index];
    struct wire_trouble trouble = some_trouble(rng);
    single_out(rng, &trouble, bus->spec->protocol);
    trouble.until_us = some_end_us(faults);
    unsigned directions = 1 + rng_below(rng, 3);
    bus->to_devices.trouble = (directions & 1) != 0 ? trouble : bus->to_devices.trouble;
    bus->to_gateway.trouble = (directions & 2) != 0 ? trouble : bus->to_gateway.trouble;
    int64_t end_us = trouble.until_us + (trouble.delays > 0 ? ms_to_us(MAX_DELAY_MS + 1) : 0);
    checker_excuse_bus(&faults->world->checker, index, end_us);
    faults_plan(faults, end_us, do_nothing, target, 0);
}

static void send_stray(struct faults *faults, size_t target)
{
    for (unsigned left = 1 + rng_below(rng_of(faults), 4); left > 0; left--) {
        stray_send(faults->world, target);
    }
}

static void set_link(struct faults *faults, size_t target, uint32_t state)
{
    struct world *world = faults->world;
    if (world->state == DAEMON_STALLED || world->state == DAEMON_FROZEN) {
        /* The daemon sees the new state when it runs again. */
        faults_plan(faults, current_run.now_us + 10 * US_PER_MS, set_link, target, state);
    } else {
        world_set_link(world, valve_of(faults, target)->bus, (enum link_state)state);
    }
}

static void break_link(struct faults *faults, size_t target)
{
    static const enum link_state states[] = {LINK_DOWN, LINK_BUS_OFF, LINK_DEGRADED};
    enum link_state state = RNG_PICK(rng_of(faults), states);
    if (faults->world->state == DAEMON_RUNS || faults->world->state == DAEMON_GONE) {
        set_link(faults, target, state);
        faults_plan(faults, some_end_us(faults), set_link, target, LINK_OK);
    }
}

static void fill_link(struct faults *faults, size_t target)
{
    size_t index = valve_of(faults, target)->bus;
    struct bus *bus = &faults->world->buses[index];
    bus->full_until_us = later(bus->full_until_us, some_end_us(faults));
    TRACE("link of %s: has no room until %.3f", bus->spec->name, (double)bus->full_until_us / 1e3);
    checker_blocked(&faults->world->checker, index, bus->full_until_us);
    faults_plan(faults, bus->full_until_us, do_nothing, target, 0);
}

/* ---- The daemon ---- */

static void resume_daemon(struct faults *faults, size_t target, uint32_t lag_us)
{
    (void)target;
    world_resume(faults->world, lag_us);
}

static void halt_daemon(struct faults *faults, size_t target)
{
    struct rng *rng = rng_of(faults);
    if (is_at_work(faults->world) && current_run.now_us >= faults->world->deaf_until_us) {
        world_halt(faults->world, rng_chance(rng, 50) ? DAEMON_FROZEN : DAEMON_STALLED);
        uint32_t lag_us = rng_chance(rng, 30) ? 0 : (uint32_t)rng_between(rng, 0, MAX_LAG_US);
        faults_plan(faults, some_end_us(faults), resume_daemon, target, lag_us);
    }
}

/* Long enough for commands to grow old in the sockets, and too short for many watchdogs. */
static void freeze_briefly(struct faults *faults, size_t target)
{
    struct rng *rng = rng_of(faults);
    if (is_at_work(faults->world) && current_run.now_us >= faults->world->deaf_until_us) {
        int64_t end_us = current_run.now_us + rng_between(rng, 260 * US_PER_MS, 400 * US_PER_MS);
        world_halt(faults->world, DAEMON_FROZEN);
        clients_set_behaviour(faults->clients, target, BEHAVIOUR_HASTY, end_us);
        faults_plan(faults, end_us, resume_daemon, target,
                    (uint32_t)rng_between(rng, 0, MAX_LAG_US));
    }
}

static void jump_date(struct faults *faults, size_t target)
{
    static const int64_t jumps_s[] = {1, 3600, 86400, INT64_C(20) * 365 * 86400};
    (void)target;
    int64_t jump_s = RNG_PICK(rng_of(faults), jumps_s);
    clocks_jump(rng_chance(rng_of(faults), 50) ? jump_s : -jump_s);
}

/* ---- The clients ---- */

static void change_behaviour(struct faults *faults, size_t target)
{
    enum behaviour behaviour = (enum behaviour)(1 + rng_below(rng_of(faults), BEHAVIOUR_COUNT - 1));
    int64_t end_us = current_run.now_us + rng_between(rng_of(faults), 0, 2 * US_PER_S);
    clients_set_behaviour(faults->clients, target, behaviour, end_us);
    faults_plan(faults, end_us, do_nothing, target, 0);
}

static void begin_jog(struct faults *faults, size_t target, uint32_t detail)
{
    int64_t end_us = some_end_us(faults);
    clients_jog(faults->clients, target, end_us);
    faults_plan(faults, end_us, do_nothing, target, detail);
}

static void jog(struct faults *faults, size_t target)
{
    clients_set_behaviour(faults->clients, target, BEHAVIOUR_IDLE,
                          some_end_us(faults) + US_PER_S / 5);
    faults_plan(faults, current_run.now_us + rng_span_us(rng_of(faults), 1000), begin_jog, target,
                0);
}

static void intrude(struct faults *faults, size_t target)
{
    if (rng_chance(rng_of(faults), 50)) {
        clients_intrude(faults->clients, target);
    } else {
        clients_tamper(faults->clients, target);
    }
}

static void release(struct faults *faults, size_t target, uint32_t source)
{
    struct world *world = faults->world;
    if (is_at_work(world) && current_run.now_us >= world->deaf_until_us) {
        world_request(world,
                      (struct request){.kind = REQUEST_RELEASE, .source = (enum source)source});
        world_settle(world);
    } else {
        faults_plan(faults, current_run.now_us + 10 * US_PER_MS, release, target, source);
    }
}

static void stop_all(struct faults *faults, size_t target)
{
    enum source source = rng_chance(rng_of(faults), 50) ? SOURCE_MODBUS : SOURCE_CLI;
    world_request(faults->world, (struct request){.kind = REQUEST_ALL_STOP, .source = source});
    faults_plan(faults, some_end_us(faults), release, target, source);
}

/* ---- The choice ---- */

static void (*const kinds[])(struct faults *faults, size_t target) = {
    spoil_wire,
    spoil_wire,
    send_stray,
    break_link,
    fill_link,
    fault_cut_power,
    fault_pull_cable,
    fault_drop_enable,
    fault_raise_error,
    fault_raise_error,
    fault_hide_error,
    fault_spoil_object,
    fault_add_twin,
    restart_daemon,
    restart_with_other_file,
    restart_after_fault,
    restart_fill_disk,
    halt_daemon,
    freeze_briefly,
    jump_date,
    change_behaviour,
    change_behaviour,
    change_behaviour,
    jog,
    intrude,
    stop_all,
};

void faults_begin(struct faults *faults, struct clients *clients, int64_t until_us)
{
    struct rng *rng = &clients->world->rng;
    *faults = (struct faults){clients->world, clients, .until_us = until_us};
    while (faults->chosen_kinds == 0) {
        faults->chosen_kinds = rng_below(rng, 1U << ARRAY_LENGTH(kinds));
    }
    faults->next_us = current_run.now_us + rng_between(rng, 0, US_PER_S / 2);
}

static void strike(struct faults *faults)
{
    struct rng *rng = rng_of(faults);
    unsigned kind;
    do {
        kind = rng_below(rng, ARRAY_LENGTH(kinds));
    } while ((faults->chosen_kinds >> kind & 1) == 0);
    if (faults->pending_count < MAX_PENDING - PENDING_RESERVE) {
        kinds[kind](faults, rng_below(rng, faults->world->spec->valve_count));
    }
    int64_t next_us = later(current_run.now_us + rng_span_us(rng, 1000), faults->pause_until_us);
    faults->next_us = next_us < faults->until_us ? next_us : NEVER;
}

int64_t faults_act(struct faults *faults)
{
    if (current_run.now_us >= faults->next_us) {
        strike(faults);
    }
    int64_t next_us = faults->next_us;
    for (size_t i = 0; i < faults->pending_count;) {
        struct pending pending = faults->pending[i];
        if (pending.at_us > current_run.now_us) {
            next_us = earlier(next_us, pending.at_us);
            i++;
        } else {
            faults->pending[i] = faults->pending[--faults->pending_count];
            pending.fault_action(faults, pending.target, pending.detail);
        }
    }
    return next_us;
}
