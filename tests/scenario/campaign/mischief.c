#include "tests/scenario/campaign/mischief.h"

#include "tests/scenario/campaign/clocks.h"

#define MAX_DELAY_MS 400
#define MAX_LAG_US (240 * US_PER_MS)

/* Longer than the gateway has to find a fault. */
#define MIN_LASTING_US (2300 * US_PER_MS)
#define MAX_LASTING_US (3000 * US_PER_MS)

/* Room for what one kind plans at most. */
#define PENDING_RESERVE 6

void mischief_plan(struct mischief *mischief, int64_t at_us, deed *what, size_t target,
                   uint32_t detail)
{
    mischief->pending[mischief->pending_count++] = (struct pending){at_us, what, target, detail};
}

static void do_nothing(struct mischief *mischief, size_t target, uint32_t detail)
{
    (void)mischief;
    (void)target;
    (void)detail;
}

int64_t mischief_lasting_end_us(struct mischief *mischief)
{
    int64_t end_us =
        verdict.now_us + dice_between(dice_of(mischief), MIN_LASTING_US, MAX_LASTING_US);
    if (!mischief->has_paused && dice_chance(dice_of(mischief), 50)) {
        mischief->has_paused = true;
        mischief->pause_until_us = end_us;
    }
    return end_us;
}

/* ---- The wire ---- */

static struct weather some_weather(struct dice *dice)
{
    static const unsigned shares[] = {5, 20, 50, 100};
    struct weather weather = {.max_delay_ms = MAX_DELAY_MS};
    unsigned *const kinds[] = {&weather.loss, &weather.loss, &weather.repeats, &weather.delays,
                               &weather.damage};
    do {
        unsigned share = DICE_PICK(dice, shares);
        *DICE_PICK(dice, kinds) = share;
    } while (dice_chance(dice, 30));
    return weather;
}

/* Often one kind of frame alone, so that all else looks well. */
static void single_out(struct dice *dice, struct weather *weather, enum protocol protocol)
{
    static const uint32_t services[] = {0x000, 0x080, 0x180, 0x200, 0x580, 0x600, 0x700};
    static const uint32_t groups[] = {0xFE1000, 0xFE3000, 0xFEC000, 0xEEF000};
    if (dice_chance(dice, 50)) {
        return;
    }
    bool is_j1939 = protocol == PROTOCOL_J1939;
    weather->only_mask = is_j1939 ? 0xFFF000 : 0x780;
    weather->only_id = is_j1939 ? DICE_PICK(dice, groups) : DICE_PICK(dice, services);
}

static void spoil_wire(struct mischief *mischief, size_t target)
{
    struct dice *dice = dice_of(mischief);
    size_t index = valve_of(mischief, target)->bus;
    struct bus *bus = &mischief->world->buses[index];
    struct weather weather = some_weather(dice);
    single_out(dice, &weather, bus->spec->protocol);
    weather.until_us = some_end_us(mischief);
    unsigned directions = 1 + dice_below(dice, 3);
    bus->to_devices.weather = (directions & 1) != 0 ? weather : bus->to_devices.weather;
    bus->to_gateway.weather = (directions & 2) != 0 ? weather : bus->to_gateway.weather;
    int64_t end_us = weather.until_us + (weather.delays > 0 ? ms_to_us(MAX_DELAY_MS + 1) : 0);
    checker_excuse_bus(&mischief->world->checker, index, end_us);
    mischief_plan(mischief, end_us, do_nothing, target, 0);
}

static void send_stray(struct mischief *mischief, size_t target)
{
    for (unsigned left = 1 + dice_below(dice_of(mischief), 4); left > 0; left--) {
        stray_send(mischief->world, target);
    }
}

static void set_link(struct mischief *mischief, size_t target, uint32_t state)
{
    struct world *world = mischief->world;
    if (world->state == DAEMON_STALLED || world->state == DAEMON_FROZEN) {
        /* It learns of it when it goes on. */
        mischief_plan(mischief, verdict.now_us + 10 * US_PER_MS, set_link, target, state);
    } else {
        world_set_link(world, valve_of(mischief, target)->bus, (enum link_state)state);
    }
}

static void break_link(struct mischief *mischief, size_t target)
{
    static const enum link_state states[] = {LINK_DOWN, LINK_BUS_OFF, LINK_DEGRADED};
    enum link_state state = DICE_PICK(dice_of(mischief), states);
    if (mischief->world->state == DAEMON_RUNS || mischief->world->state == DAEMON_GONE) {
        set_link(mischief, target, state);
        mischief_plan(mischief, some_end_us(mischief), set_link, target, LINK_OK);
    }
}

static void choke_link(struct mischief *mischief, size_t target)
{
    size_t index = valve_of(mischief, target)->bus;
    struct bus *bus = &mischief->world->buses[index];
    bus->choked_until_us = later(bus->choked_until_us, some_end_us(mischief));
    TRACE("link of %s: has no room until %.3f", bus->spec->name,
          (double)bus->choked_until_us / 1e3);
    checker_blocked(&mischief->world->checker, index, bus->choked_until_us);
    mischief_plan(mischief, bus->choked_until_us, do_nothing, target, 0);
}

/* ---- The daemon ---- */

static void resume_daemon(struct mischief *mischief, size_t target, uint32_t lag_us)
{
    (void)target;
    world_resume(mischief->world, lag_us);
}

static void halt_daemon(struct mischief *mischief, size_t target)
{
    struct dice *dice = dice_of(mischief);
    if (is_at_work(mischief->world) && verdict.now_us >= mischief->world->deaf_until_us) {
        world_halt(mischief->world, dice_chance(dice, 50) ? DAEMON_FROZEN : DAEMON_STALLED);
        uint32_t lag_us = dice_chance(dice, 30) ? 0 : (uint32_t)dice_between(dice, 0, MAX_LAG_US);
        mischief_plan(mischief, some_end_us(mischief), resume_daemon, target, lag_us);
    }
}

/* Long enough for commands to grow old in the sockets, and too short for many watchdogs. */
static void freeze_briefly(struct mischief *mischief, size_t target)
{
    struct dice *dice = dice_of(mischief);
    if (is_at_work(mischief->world) && verdict.now_us >= mischief->world->deaf_until_us) {
        int64_t end_us = verdict.now_us + dice_between(dice, 260 * US_PER_MS, 400 * US_PER_MS);
        world_halt(mischief->world, DAEMON_FROZEN);
        clients_set_temper(mischief->clients, target, TEMPER_HASTY, end_us);
        mischief_plan(mischief, end_us, resume_daemon, target,
                      (uint32_t)dice_between(dice, 0, MAX_LAG_US));
    }
}

static void jump_date(struct mischief *mischief, size_t target)
{
    static const int64_t jumps_s[] = {1, 3600, 86400, INT64_C(20) * 365 * 86400};
    (void)target;
    int64_t jump_s = DICE_PICK(dice_of(mischief), jumps_s);
    clocks_jump(dice_chance(dice_of(mischief), 50) ? jump_s : -jump_s);
}

/* ---- The clients ---- */

static void change_temper(struct mischief *mischief, size_t target)
{
    enum temper temper = (enum temper)(1 + dice_below(dice_of(mischief), TEMPER_COUNT - 1));
    int64_t end_us = verdict.now_us + dice_between(dice_of(mischief), 0, 2 * US_PER_S);
    clients_set_temper(mischief->clients, target, temper, end_us);
    mischief_plan(mischief, end_us, do_nothing, target, 0);
}

static void begin_jog(struct mischief *mischief, size_t target, uint32_t detail)
{
    int64_t end_us = some_end_us(mischief);
    clients_jog(mischief->clients, target, end_us);
    mischief_plan(mischief, end_us, do_nothing, target, detail);
}

static void jog(struct mischief *mischief, size_t target)
{
    clients_set_temper(mischief->clients, target, TEMPER_IDLE,
                       some_end_us(mischief) + US_PER_S / 5);
    mischief_plan(mischief, verdict.now_us + dice_span_us(dice_of(mischief), 1000), begin_jog,
                  target, 0);
}

static void intrude(struct mischief *mischief, size_t target)
{
    if (dice_chance(dice_of(mischief), 50)) {
        clients_intrude(mischief->clients, target);
    } else {
        clients_tamper(mischief->clients, target);
    }
}

static void release(struct mischief *mischief, size_t target, uint32_t way)
{
    struct world *world = mischief->world;
    if (is_at_work(world) && verdict.now_us >= world->deaf_until_us) {
        world_request(world, (struct request){.kind = REQUEST_RELEASE, .way = (enum way)way});
        world_settle(world);
    } else {
        mischief_plan(mischief, verdict.now_us + 10 * US_PER_MS, release, target, way);
    }
}

static void stop_all(struct mischief *mischief, size_t target)
{
    enum way way = dice_chance(dice_of(mischief), 50) ? WAY_MODBUS : WAY_CLI;
    world_request(mischief->world, (struct request){.kind = REQUEST_ALL_STOP, .way = way});
    mischief_plan(mischief, some_end_us(mischief), release, target, way);
}

/* ---- The choice ---- */

static void (*const kinds[])(struct mischief *mischief, size_t target) = {
    spoil_wire,
    spoil_wire,
    send_stray,
    break_link,
    choke_link,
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
    change_temper,
    change_temper,
    change_temper,
    jog,
    intrude,
    stop_all,
};

void mischief_begin(struct mischief *mischief, struct clients *clients, int64_t until_us)
{
    struct dice *dice = &clients->world->dice;
    *mischief = (struct mischief){clients->world, clients, .until_us = until_us};
    while (mischief->repertoire == 0) {
        mischief->repertoire = dice_below(dice, 1U << ARRAY_LENGTH(kinds));
    }
    mischief->next_us = verdict.now_us + dice_between(dice, 0, US_PER_S / 2);
}

static void strike(struct mischief *mischief)
{
    struct dice *dice = dice_of(mischief);
    unsigned kind;
    do {
        kind = dice_below(dice, ARRAY_LENGTH(kinds));
    } while ((mischief->repertoire >> kind & 1) == 0);
    if (mischief->pending_count < MAX_PENDING - PENDING_RESERVE) {
        kinds[kind](mischief, dice_below(dice, mischief->world->spec->valve_count));
    }
    int64_t next_us = later(verdict.now_us + dice_span_us(dice, 1000), mischief->pause_until_us);
    mischief->next_us = next_us < mischief->until_us ? next_us : NEVER;
}

int64_t mischief_act(struct mischief *mischief)
{
    if (verdict.now_us >= mischief->next_us) {
        strike(mischief);
    }
    int64_t next_us = mischief->next_us;
    for (size_t i = 0; i < mischief->pending_count;) {
        struct pending pending = mischief->pending[i];
        if (pending.at_us > verdict.now_us) {
            next_us = earlier(next_us, pending.at_us);
            i++;
        } else {
            mischief->pending[i] = mischief->pending[--mischief->pending_count];
            pending.deed(mischief, pending.target, pending.detail);
        }
    }
    return next_us;
}
