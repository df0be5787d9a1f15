/* Fills the blocks of the register map from the image and the journal. */
#include "bridge/modbus/registers.h"

#include "base/clock.h"
#include "bridge/modbus/map.h"
#include "bridge/sources.h"

#include <math.h>
#include <string.h>

/* Processors differ in the sign and payload of the NaN that they produce. */
#define QUIET_NAN_BITS 0x7FC00000U

#define STEPS_PER_DEGREE 10

/* One block, while it is filled. */
struct page {
    const struct registers *registers;
    const struct ip_address *client;
    int64_t now_us;
    uint16_t *words;
};

static void put(const struct page *page, enum map_field_id id, uint32_t value)
{
    const struct map_field *field = &map_fields[id];
    uint16_t *words = &page->words[field->offset];
    if (field->format == FORMAT_UINT16 || field->format == FORMAT_INT16) {
        words[0] = (uint16_t)value;
        return;
    }
    size_t low = page->registers->low_word_first ? 0 : 1;
    words[low] = (uint16_t)value;
    words[1 - low] = (uint16_t)(value >> 16);
}

static uint32_t flag(bool set, uint32_t bit)
{
    return set ? bit : 0;
}

/* A live value saturates one step before MAP_OLD_VALUE, which marks an old one. */
static uint32_t as_word(double steps)
{
    if (isnan(steps)) {
        return (uint16_t)MAP_OLD_VALUE;
    }
    if (fabs(steps) > INT16_MAX) {
        steps = copysign(INT16_MAX, steps);
    }
    return (uint16_t)(int32_t)(steps + copysign(0.5, steps));
}

static uint32_t as_steps(const struct valve_type *type, const double *values, size_t index)
{
    bool exists = index < valve_type_actual_count(type);
    return exists ? as_word(values[index] * type->values[index]->steps_per_unit) : 0;
}

static uint32_t as_float(const double *values, size_t count, size_t index)
{
    /* An inverted zero is -0, which some displays show as such. */
    if (index >= count || values[index] == 0) {
        return 0;
    }
    float value = (float)values[index];
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return isnan(value) ? QUIET_NAN_BITS : bits;
}

static void fill_gateway(const struct page *page)
{
    const struct registers *registers = page->registers;
    struct gateway_status status = image_read_gateway(registers->image);
    put(page, FIELD_MAP_VERSION, MAP_VERSION);
    put(page, FIELD_ALIVE, status.alive);
    put(page, FIELD_CHECK_PATTERN, MAP_CHECK_PATTERN);
    put(page, FIELD_VALVES_CONFIGURED, (uint32_t)image_plant(registers->image)->valve_count);
    put(page, FIELD_VALVES_ONLINE, status.valves_online);
    put(page, FIELD_VALVES_STOPPED, status.valves_stopped);
    put(page, FIELD_GATEWAY_FLAGS,
        flag(image_bridge_state(registers->image, SOURCE_MQTT) == BRIDGE_ONLINE,
             GATEWAY_MQTT_CONNECTED) |
            flag(journal_is_storing(registers->journal), GATEWAY_STORING) |
            flag(status.all_stop != 0, GATEWAY_ALL_STOP) |
            flag(image_bridge_state(registers->image, SOURCE_SPARKPLUG) == BRIDGE_ONLINE,
                 GATEWAY_SPARKPLUG_ONLINE));
    put(page, FIELD_UPTIME, status.uptime_s);
}

static void fill_bus(const struct page *page, size_t bus)
{
    struct bus_status status = image_read_bus(page->registers->image, bus);
    put(page, FIELD_BUS_STATE, status.state);
    put(page, FIELD_BUS_LOAD, (uint32_t)earlier(status.load_permille, UINT16_MAX));
    put(page, FIELD_FRAMES_SENT, status.frames_sent);
    put(page, FIELD_FRAMES_RECEIVED, status.frames_received);
    put(page, FIELD_FRAMES_IGNORED, status.frames_ignored);
    put(page, FIELD_RECEIVE_DROPS, status.receive_drops);
    put(page, FIELD_TRANSMIT_DROPS, status.transmit_drops);
    put(page, FIELD_BUS_ERRORS, status.bus_errors);
    put(page, FIELD_OUTAGES, status.outages);
    put(page, FIELD_CYCLES_SKIPPED, status.cycles_skipped);
}

static void fill_status(const struct page *page, const struct valve_type *type,
                        const struct valve_status *status)
{
    put(page, FIELD_STATUS,
        (uint32_t)status->state | (uint32_t)status->device_mode << STATUS_MODE_SHIFT |
            flag(status->target_reached, STATUS_TARGET_REACHED) |
            flag(status->ramp_running, STATUS_RAMP_RUNNING) |
            flag(status->pressure_control, STATUS_PRESSURE_CONTROL) |
            flag(status->warning, STATUS_WARNING) |
            flag(status->local_control, STATUS_LOCAL_CONTROL) |
            flag(status->refusal != REFUSAL_NONE, STATUS_REFUSED) |
            flag(status->ready, STATUS_READY) |
            flag(changeover_is_made(status->changeover), STATUS_CHANGED_OVER));
    put(page, FIELD_ACTUAL_1, as_steps(type, status->actual, 0));
    put(page, FIELD_ACTUAL_2, as_steps(type, status->actual, 1));
    put(page, FIELD_CAUSE, (uint32_t)status->error_class | (uint32_t)status->trip << 8);
}

static uint32_t feedback_age_ms(const struct valve_status *status, int64_t now_us)
{
    if (status->feedback_at_us == NEVER) {
        return UINT16_MAX;
    }
    int64_t age_ms = later(now_us - status->feedback_at_us, 0) / US_PER_MS;
    return (uint32_t)earlier(age_ms, UINT16_MAX);
}

static uint32_t input_bits(const struct live_values *live)
{
    uint32_t bits = 0;
    for (size_t i = 0; i < MAX_INPUTS; i++) {
        if (isnan(live->inputs[i])) {
            return (uint16_t)MAP_OLD_VALUE;
        }
        bits |= flag(live->inputs[i] != 0, 1U << i);
    }
    return bits;
}

static void fill_detail(const struct page *page, const struct valve_type *type,
                        const struct valve_status *status)
{
    put(page, FIELD_ACTUAL_1_FLOAT, as_float(status->actual, valve_type_actual_count(type), 0));
    put(page, FIELD_ACTUAL_2_FLOAT, as_float(status->actual, valve_type_actual_count(type), 1));
    put(page, FIELD_SENT_1, as_float(status->sent, valve_type_command_count(type), 0));
    put(page, FIELD_SENT_2, as_float(status->sent, valve_type_command_count(type), 1));
    put(page, FIELD_STATUS_WORD, status->status_word);
    put(page, FIELD_FEEDBACK_AGE, feedback_age_ms(status, page->now_us));
    put(page, FIELD_CURRENT_CODE, status->error_code);
    put(page, FIELD_ACTIVE_ERRORS, status->error_count);
    put(page, FIELD_TYPE, type->number);
    put(page, FIELD_REFUSAL, status->refusal);
    put(page, FIELD_CHANGEOVER, status->changeover);
    if (type->live != NULL) {
        put(page, FIELD_TEMPERATURE, as_word(status->live.temperature_c * STEPS_PER_DEGREE));
        put(page, FIELD_INPUTS, input_bits(&status->live));
    }
}

static void fill_errors(const struct page *page, size_t valve)
{
    struct journal *journal = page->registers->journal;
    /* First, so that a client that sees the total rise finds the new error in the same read. */
    put(page, FIELD_ERROR_TOTAL, journal_error_total(journal, valve));

    struct record records[MAP_RECENT_ERRORS];
    size_t count = journal_recent(journal, valve, records, MAP_RECENT_ERRORS);
    struct page entry = *page;
    entry.words += map_blocks[BLOCK_ERROR].address;
    for (const struct record *record = records; record < records + count; record++) {
        put(&entry, FIELD_ERROR_SEQ, (uint32_t)record->seq);
        put(&entry, FIELD_ERROR_TIME, (uint32_t)(record->wall_ms / 1000));
        put(&entry, FIELD_ERROR_CODE, record->error.code);
        put(&entry, FIELD_ERROR_CLASS, record->error.class);
        put(&entry, FIELD_ERROR_FLAGS,
            flag(record->active, ERROR_STILL_ACTIVE) | record->error.occurrences);
        entry.words += map_blocks[BLOCK_ERROR].length;
    }
}

static void fill_valve(const struct page *page, enum map_block_id block, size_t valve)
{
    const struct registers *registers = page->registers;
    if (block == BLOCK_COMMAND) {
        memcpy(page->words, commands_block(registers->commands, valve),
               MAP_COMMAND_LENGTH * sizeof *page->words);
        return;
    }
    const struct valve_type *type = image_plant(registers->image)->valves[valve].type;
    struct valve_status status;
    image_read_valve(registers->image, valve, page->now_us, &status);
    if (block == BLOCK_STATUS) {
        fill_status(page, type, &status);
    } else {
        fill_detail(page, type, &status);
        fill_errors(page, valve);
        mailboxes_read(registers->mailboxes, page->client, valve, page->words);
    }
}

static void fill(const struct page *page, enum map_block_id block, size_t index)
{
    const struct registers *registers = page->registers;
    size_t valve;
    if (block == BLOCK_GATEWAY) {
        fill_gateway(page);
    } else if (block == BLOCK_CONTROL) {
        put(page, FIELD_ALL_STOP, commands_hold_all_stop(registers->commands));
    } else if (block == BLOCK_BUS) {
        if (index < image_plant(registers->image)->bus_count) {
            fill_bus(page, index);
        }
    } else if (commands_find_valve(registers->commands, index, &valve)) {
        fill_valve(page, block, valve);
    }
}

/* A block that is read whole is filled in place, where there are zeros already. */
static void read_blocks(struct page page, enum map_block_id id, uint32_t at, uint32_t end,
                        uint16_t *values)
{
    const struct map_block *block = &map_blocks[id];
    uint32_t offset = (at - block->address) % block->length;
    for (size_t index = (at - block->address) / block->length; at < end; index++) {
        uint32_t taken = (uint32_t)earlier(block->length - offset, end - at);
        if (taken == block->length) {
            page.words = values;
            fill(&page, id, index);
        } else {
            uint16_t words[MAP_LONGEST_BLOCK] = {0};
            page.words = words;
            fill(&page, id, index);
            memcpy(values, &words[offset], taken * sizeof *words);
        }
        values += taken;
        at += taken;
        offset = 0;
    }
}

void registers_read(const struct registers *registers, const struct ip_address *client,
                    int64_t now_us, uint32_t address, uint32_t count, uint16_t *values)
{
    memset(values, 0, count * sizeof *values);
    for (enum map_block_id id = BLOCK_GATEWAY; id <= BLOCK_DETAIL; id++) {
        const struct map_block *block = &map_blocks[id];
        uint32_t at = (uint32_t)later(address, block->address);
        uint32_t end = (uint32_t)earlier(address + count, map_block_end(block));
        if (at < end) {
            struct page page = {registers, client, now_us, NULL};
            read_blocks(page, id, at, end, &values[at - address]);
        }
    }
}
