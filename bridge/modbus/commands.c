/* Handles a write in two steps: it plans and checks all of it, and then applies it. */
#include "bridge/modbus/commands.h"

#include "base/clock.h"
#include "bridge/modbus/map.h"
#include "bridge/sources.h"

#include <stdlib.h>
#include <string.h>

/* How long a reply waits for the rules, so that the client's next read shows what it did. */
#define AWAIT_MS 50

/* Replaces the shortest command timeout if Modbus owns no valve. */
#define ALL_STOP_TIMEOUT_US (500 * US_PER_MS)

#define MAX_CHANGES (MODBUS_MAX_WRITE_REGISTERS / MAP_COMMAND_LENGTH + 2)
/* A keep-alive for every valve, two requests for each change, and the all-stop. */
#define MAX_REQUESTS (MAX_SLOT + 2 * MAX_CHANGES + 1)

struct block {
    uint16_t registers[MAP_COMMAND_LENGTH];
    bool has_mode;    /* until then, its zeros do not count as `off` */
    bool reset_armed; /* the reset bit was last written as 0 */
    bool trigger_armed;
    bool has_writer;
    struct ip_address writer;
};

/* A valve's command block as a write would change it. */
struct change {
    size_t valve;
    struct block block;
    bool sets_mode;
    bool resets;
    bool triggers;
    bool is_late;
    enum refusal refusal;
    struct command requested; /* as it was written, also if it is refused */
};

/* What a write would do, worked out before any of it is done. */
struct plan {
    enum exception exception;
    bool is_late;
    struct bad_part bad_part; /* the first thing that is wrong with it */
    bool keeps_alive;
    bool sets_all_stop;
    bool releases_all_stop;
    size_t change_count;
    struct change changes[MAX_CHANGES];
};

struct commands {
    struct image *image;
    const struct plant_spec *plant;
    uint16_t slots[MAX_SLOT]; /* the valve's index + 1, or 0 */
    int64_t shortest_timeout_us;
    size_t request_count;
    struct request requests[MAX_REQUESTS];
    struct block blocks[];
};

struct commands *commands_create(struct image *image)
{
    const struct plant_spec *plant = image_plant(image);
    struct commands *commands =
        calloc(1, sizeof *commands + plant->valve_count * sizeof(struct block));
    if (commands == NULL) {
        return NULL;
    }
    commands->image = image;
    commands->plant = plant;
    int64_t shortest_us = NEVER;
    for (size_t i = 0; i < plant->valve_count; i++) {
        commands->slots[plant->valves[i].slot - 1] = (uint16_t)(i + 1);
        if (plant->valves[i].control == SOURCE_MODBUS) {
            shortest_us = earlier(shortest_us, ms_to_us(plant->valves[i].command_timeout_ms));
        }
    }
    commands->shortest_timeout_us = shortest_us != NEVER ? shortest_us : ALL_STOP_TIMEOUT_US;
    return commands;
}

void commands_destroy(struct commands *commands)
{
    free(commands);
}

int64_t commands_shortest_timeout_us(const struct commands *commands)
{
    return commands->shortest_timeout_us;
}

const uint16_t *commands_block(const struct commands *commands, size_t valve)
{
    return commands->blocks[valve].registers;
}

bool commands_hold_all_stop(const struct commands *commands)
{
    struct gateway_status status = image_read_gateway(commands->image);
    return (status.all_stop & SOURCE_BIT(SOURCE_MODBUS)) != 0;
}

bool commands_find_valve(const struct commands *commands, size_t slot_index, size_t *valve)
{
    *valve = (size_t)commands->slots[slot_index] - 1;
    return commands->slots[slot_index] != 0;
}

static enum mode mode_of(const struct block *block)
{
    return (enum mode)(block->registers[0] & COMMAND_MODE_BITS);
}

static struct command command_of(const struct valve_type *type, const struct block *block)
{
    struct command command = {
        .mode = mode_of(block),
        .options = block->registers[map_fields[FIELD_OPTIONS].offset],
    };
    const uint16_t *values = &block->registers[map_fields[FIELD_VALUE_1].offset];
    for (size_t i = 0; i < type->value_count; i++) {
        command.values[i] = (int16_t)values[i] / type->values[i]->steps_per_unit;
    }
    return command;
}

/* ---- Planning ---- */

/* A bad address counts before a bad value, as in the Modbus specification. */
static void refuse(struct plan *plan, enum exception exception, struct bad_part bad_part)
{
    if (plan->exception == EXCEPTION_NONE) {
        plan->bad_part = bad_part;
    }
    if (plan->exception != EXCEPTION_ADDRESS) {
        plan->exception = exception;
    }
}

static struct bad_part bad_register(uint32_t address)
{
    return (struct bad_part){BAD_PART_NUMBERED, .name = "write to register", .number = address};
}

static void plan_all_stop(const struct commands *commands, struct plan *plan, unsigned value,
                          unsigned kept_bits)
{
    value |= (commands_hold_all_stop(commands) ? 1U : 0U) & kept_bits;
    plan->sets_all_stop = value == 1;
    plan->releases_all_stop = value == 0;
    if (value > 1) {
        refuse(plan, EXCEPTION_VALUE, bad_register(map_address(FIELD_ALL_STOP)));
    }
}

static bool has_risen(const struct block *block, unsigned bit, bool *was_low)
{
    bool is_high = (block->registers[0] & bit) != 0;
    bool rises = is_high && *was_low;
    *was_low = !is_high;
    return rises;
}

/* The bits that a mask write keeps are not written, so they count as neither `off` nor an edge. */
static void plan_first_register(struct change *change, unsigned kept_bits)
{
    struct block *block = &change->block;
    bool writes_run_bit = (kept_bits & MODE_RUN) == 0;
    change->sets_mode = block->has_mode || writes_run_bit || mode_of(block) != MODE_OFF;
    block->has_mode = change->sets_mode;
    if ((kept_bits & COMMAND_RESET) == 0) {
        change->resets = has_risen(block, COMMAND_RESET, &block->reset_armed);
    }
    if ((kept_bits & COMMAND_TRIGGER) == 0) {
        change->triggers = has_risen(block, COMMAND_TRIGGER, &block->trigger_armed);
    }
}

static void plan_command(const struct commands *commands, struct plan *plan, uint32_t position,
                         uint16_t value, uint16_t kept_bits)
{
    size_t valve;
    if (!commands_find_valve(commands, position / MAP_COMMAND_LENGTH, &valve) ||
        commands->plant->valves[valve].control != SOURCE_MODBUS) {
        if (value != 0) {
            refuse(plan, EXCEPTION_ADDRESS,
                   bad_register(map_blocks[BLOCK_COMMAND].address + position));
        }
        return;
    }
    if (plan->change_count == 0 || plan->changes[plan->change_count - 1].valve != valve) {
        plan->changes[plan->change_count++] =
            (struct change){.valve = valve, .block = commands->blocks[valve]};
    }
    struct change *change = &plan->changes[plan->change_count - 1];
    uint16_t *target = &change->block.registers[position % MAP_COMMAND_LENGTH];
    *target = (uint16_t)((*target & kept_bits) | value);
    if (target == &change->block.registers[0]) {
        plan_first_register(change, kept_bits);
    }
}

static enum refusal check_change(const struct commands *commands, const struct change *change,
                                 int64_t now_us)
{
    const struct valve_spec *spec = &commands->plant->valves[change->valve];
    unsigned trigger = spec->type->changeover_option != 0 ? COMMAND_TRIGGER : 0;
    if ((change->block.registers[0] & ~(COMMAND_MODE_BITS | COMMAND_RESET | trigger)) != 0) {
        return REFUSAL_MALFORMED;
    }
    const struct command *requested = &change->requested;
    if (change->triggers && requested->mode == MODE_RUN && !command_arms(spec->type, requested)) {
        return REFUSAL_OPTIONS;
    }
    struct valve_status status;
    image_read_valve(commands->image, change->valve, now_us, &status);
    return command_check(spec, &status.allowance, requested);
}

static void make_plan(const struct commands *commands, const struct register_write *write,
                      struct plan *plan)
{
    const struct map_block *area = &map_blocks[BLOCK_COMMAND];
    for (uint32_t i = 0; i < write->count; i++) {
        uint32_t address = write->address + i;
        uint16_t value = write->values[i];
        if (address >= area->address && address < map_block_end(area)) {
            plan_command(commands, plan, address - area->address, value, write->kept_bits);
        } else if (address == map_address(FIELD_KEEP_ALIVE)) {
            plan->keeps_alive = true;
        } else if (address == map_address(FIELD_ALL_STOP)) {
            plan_all_stop(commands, plan, value, write->kept_bits);
        } else {
            refuse(plan, EXCEPTION_ADDRESS, bad_register(address));
        }
    }
    for (size_t i = 0; i < plan->change_count; i++) {
        struct change *change = &plan->changes[i];
        change->requested = command_of(commands->plant->valves[change->valve].type, &change->block);
        change->refusal = check_change(commands, change, write->at_us);
        if (change->refusal != REFUSAL_NONE) {
            refuse(
                plan, EXCEPTION_VALUE,
                (struct bad_part){BAD_PART_VALVE, (unsigned)change->valve, change->refusal, NULL});
        }
    }
}

static bool is_late_for(const struct commands *commands, const struct register_write *write,
                        size_t valve)
{
    int64_t timeout_us = ms_to_us(commands->plant->valves[valve].command_timeout_ms);
    return overtaking_is_late(write->overtaking, valve, timeout_us);
}

/* Late values without a mode are refused too: the newer connection's next `run` would use them. */
static void judge_lateness(const struct commands *commands, const struct register_write *write,
                           struct plan *plan)
{
    for (size_t i = 0; i < plan->change_count; i++) {
        struct change *change = &plan->changes[i];
        bool only_stops =
            change->sets_mode && mode_is_stop(change->requested.mode) && !change->resets;
        change->is_late = is_late_for(commands, write, change->valve);
        if (change->is_late) {
            overtaking_note_refused(write->overtaking, change->valve);
            plan->is_late |= !only_stops;
        }
    }
    if (plan->releases_all_stop && commands_hold_all_stop(commands) &&
        overtaking_is_late(write->overtaking, TARGET_ALL_STOP, commands->shortest_timeout_us)) {
        overtaking_note_refused(write->overtaking, TARGET_ALL_STOP);
        plan->is_late = true;
    }
}

/*
 * Reduces a refused plan to its stops. A stop is stored in the block, so that a later write that
 * leaves out the mode cannot bring the old mode back.
 */
static void keep_only_stops(const struct commands *commands, struct plan *plan)
{
    plan->keeps_alive = false;
    plan->releases_all_stop = false;
    for (size_t i = 0; i < plan->change_count; i++) {
        struct change *change = &plan->changes[i];
        enum mode mode = mode_of(&change->block);
        change->sets_mode = change->sets_mode && mode_is_stop(mode);
        change->resets = false;
        change->triggers = false;
        change->block = commands->blocks[change->valve];
        if (change->sets_mode) {
            uint16_t *first = &change->block.registers[0];
            *first = (uint16_t)((*first & COMMAND_RESET) | (int)mode);
            change->block.has_mode = true;
        } else if (change->refusal == REFUSAL_NONE) {
            change->refusal = REFUSAL_REST_OF_REQUEST;
        }
    }
}

/* ---- Applying ---- */

static struct request *ask(struct commands *commands, enum request_kind kind, size_t valve,
                           int64_t at_us)
{
    struct request *request = &commands->requests[commands->request_count++];
    *request =
        (struct request){.kind = kind, .source = SOURCE_MODBUS, .valve = valve, .at_us = at_us};
    return request;
}

static void ask_keep_alives(struct commands *commands, const struct register_write *write)
{
    for (size_t i = 0; i < commands->plant->valve_count; i++) {
        const struct block *block = &commands->blocks[i];
        if (block->has_writer && !is_late_for(commands, write, i) &&
            memcmp(&block->writer, &write->from, sizeof write->from) == 0) {
            ask(commands, REQUEST_KEEP_ALIVE, i, write->at_us);
        }
    }
}

static bool is_applied(const struct change *change)
{
    return change->sets_mode || change->refusal == REFUSAL_NONE;
}

static void ask_refusal(struct commands *commands, const struct plan *plan,
                        const struct change *change, int64_t at_us)
{
    struct request *request = ask(commands, REQUEST_REFUSED, change->valve, at_us);
    request->refusal = change->refusal;
    request->command = change->requested;
    if (change->refusal != REFUSAL_REST_OF_REQUEST) {
        return;
    }
    request->bad_part = plan->bad_part;
    for (size_t i = 0; plan->bad_part.kind == BAD_PART_VALVE && i < plan->change_count; i++) {
        if (plan->changes[i].valve == plan->bad_part.number) {
            request->command = plan->changes[i].requested;
        }
    }
}

static void ask_change(struct commands *commands, const struct plan *plan,
                       const struct change *change, int64_t at_us)
{
    size_t valve = change->valve;
    if (is_applied(change)) {
        enum request_kind kind = change->sets_mode ? REQUEST_COMMAND : REQUEST_VALUES;
        struct request *request = ask(commands, kind, valve, at_us);
        request->command = command_of(commands->plant->valves[valve].type, &change->block);
        request->triggers = change->triggers;
        request->is_late = change->is_late;
    }
    if (change->resets) {
        ask(commands, REQUEST_RESET, valve, at_us);
    }
    /*
     * The refusal follows the stop, which would otherwise clear it. A late request reports none: it
     * is not the owner's last command, and must not block the newer connection's keep-alives.
     */
    if (change->refusal != REFUSAL_NONE && !plan->is_late) {
        ask_refusal(commands, plan, change, at_us);
    }
}

static bool submit(struct commands *commands, const struct register_write *write,
                   const struct plan *plan)
{
    commands->request_count = 0;
    if (plan->keeps_alive) {
        ask_keep_alives(commands, write);
    }
    if (plan->sets_all_stop || plan->releases_all_stop) {
        ask(commands, plan->sets_all_stop ? REQUEST_ALL_STOP : REQUEST_RELEASE, 0, write->at_us);
    }
    for (size_t i = 0; i < plan->change_count; i++) {
        ask_change(commands, plan, &plan->changes[i], write->at_us);
    }
    return commands->request_count == 0 ||
           image_submit(commands->image, commands->requests, commands->request_count);
}

static void keep_written(struct commands *commands, const struct register_write *write,
                         const struct plan *plan)
{
    for (size_t i = 0; i < plan->change_count; i++) {
        const struct change *change = &plan->changes[i];
        if (is_applied(change)) {
            struct block *block = &commands->blocks[change->valve];
            *block = change->block;
            block->has_writer = true;
            block->writer = write->from;
            overtaking_note_written(write->overtaking, change->valve);
        }
    }
    if (plan->sets_all_stop || plan->releases_all_stop) {
        overtaking_note_written(write->overtaking, TARGET_ALL_STOP);
    }
}

enum exception commands_write(struct commands *commands, const struct register_write *write,
                              enum exception read_exception)
{
    struct plan plan = {0};
    make_plan(commands, write, &plan);
    if (read_exception != EXCEPTION_NONE) {
        refuse(&plan, read_exception, (struct bad_part){BAD_PART_NAMED, .name = "range to read"});
        plan.exception = read_exception;
    }
    judge_lateness(commands, write, &plan);
    if (plan.is_late) {
        plan.exception = EXCEPTION_BUSY;
    }
    bool refused = plan.exception != EXCEPTION_NONE;
    if (refused) {
        keep_only_stops(commands, &plan);
    }
    bool flips = commands_hold_all_stop(commands) ? plan.releases_all_stop : plan.sets_all_stop;
    if (!submit(commands, write, &plan)) {
        return EXCEPTION_FAILURE;
    }
    keep_written(commands, write, &plan);
    if (flips || (refused && commands->request_count > 0)) {
        image_await(commands->image, AWAIT_MS);
    }
    return plan.exception;
}
