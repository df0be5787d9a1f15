/* The active errors (DM1), the log of earlier ones (DM2), and its clearing (DM3). */
#include "base/array.h"
#include "base/clock.h"
#include "sim/j1939/station.h"

#include <string.h>

#define DM1_PERIOD_MS 1000
#define MAX_OCCURRENCES 127
#define LAMP_BYTES 2
#define CODE_BYTES 4
#define FLASH_STATUS 0xFF

void sim_diagnostics_start(struct sim_device *device)
{
    struct sim_diagnostics *diagnostics = &device->station->diagnostics;
    diagnostics->shown = 0;
    diagnostics->owes_dm1 = false;
    diagnostics->owes_dm2 = false;
    diagnostics->repeat_us =
        device->family->j1939->is_minimal ? NEVER : device->bus->now_us + ms_to_us(DM1_PERIOD_MS);
}

static struct sim_log_entry *find_entry(struct sim_diagnostics *diagnostics, uint32_t code)
{
    for (size_t i = 0; i < diagnostics->log_count; i++) {
        if (diagnostics->log[i].code == code) {
            return &diagnostics->log[i];
        }
    }
    return NULL;
}

/* A fault that no manual lists has no lamp of its own. */
static uint8_t lamp_of(const struct sim_error_kind *error)
{
    return (uint8_t)(error->detail != 0 ? error->detail : SIM_LAMP_RED);
}

void sim_diagnostics_log(struct sim_device *device, const struct sim_error_kind *error)
{
    struct sim_diagnostics *diagnostics = &device->station->diagnostics;
    if (error == NULL) {
        return;
    }
    uint32_t code = sim_error_wire_code(device, error);
    struct sim_log_entry *entry = find_entry(diagnostics, code);
    if (entry == NULL) {
        if (diagnostics->log_count == ARRAY_LENGTH(diagnostics->log)) {
            memmove(diagnostics->log, diagnostics->log + 1,
                    --diagnostics->log_count * sizeof *entry);
        }
        entry = &diagnostics->log[diagnostics->log_count++];
        *entry = (struct sim_log_entry){.code = code, .lamp = lamp_of(error)};
    }
    if (entry->occurrences < MAX_OCCURRENCES) {
        entry->occurrences++;
    }
}

static bool stands(const struct sim_device *device, uint32_t code)
{
    return (sim_error_bit(device, code) & device->errors.listed) != 0;
}

/* A family's table of errors begins with the most urgent. */
static uint32_t errors_to_show(const struct sim_device *device)
{
    uint32_t listed = device->errors.listed;
    return device->family->j1939->is_minimal ? listed & ~(listed - 1) : listed;
}

static void append(struct sim_payload *payload, struct sim_log_entry entry)
{
    uint32_t bits = entry.code | (uint32_t)entry.occurrences << 24;
    payload->bytes[0] |= entry.lamp;
    for (size_t i = 0; i < CODE_BYTES; i++) {
        payload->bytes[payload->size++] = (uint8_t)(bits >> (8 * i));
    }
}

static void append_standing(struct sim_device *device, struct sim_payload *payload)
{
    uint32_t shown = errors_to_show(device);
    for (size_t place = device->errors.count; place-- > 0;) {
        const struct sim_error_kind *error = sim_error_listed(device, place);
        uint32_t code = sim_error_wire_code(device, error);
        const struct sim_log_entry *logged = find_entry(&device->station->diagnostics, code);
        if ((sim_error_bit(device, code) & shown) != 0) {
            append(payload, (struct sim_log_entry){code, lamp_of(error),
                                                   logged != NULL ? logged->occurrences : 1});
        }
    }
}

static void append_earlier(const struct sim_device *device, struct sim_payload *payload)
{
    const struct sim_diagnostics *diagnostics = &device->station->diagnostics;
    for (size_t i = 0; i < diagnostics->log_count; i++) {
        if (!stands(device, diagnostics->log[i].code)) {
            append(payload, diagnostics->log[i]);
        }
    }
}

static struct sim_payload compose(struct sim_device *device, uint32_t pgn)
{
    struct sim_payload payload = {.pgn = pgn, .size = LAMP_BYTES, .bytes = {0, FLASH_STATUS}};
    if (pgn == SIM_PGN_DM1) {
        append_standing(device, &payload);
    } else {
        append_earlier(device, &payload);
    }
    if (payload.size == LAMP_BYTES) {
        append(&payload, (struct sim_log_entry){0});
    }
    return payload;
}

/* An active error keeps its count. */
static void clear_log(struct sim_device *device)
{
    struct sim_diagnostics *diagnostics = &device->station->diagnostics;
    size_t kept = 0;
    for (size_t i = 0; i < diagnostics->log_count; i++) {
        if (stands(device, diagnostics->log[i].code)) {
            diagnostics->log[kept++] = diagnostics->log[i];
        }
    }
    diagnostics->log_count = kept;
}

bool sim_diagnostics_answer(struct sim_device *device, const struct sim_message *request)
{
    struct sim_diagnostics *diagnostics = &device->station->diagnostics;
    bool is_minimal = device->family->j1939->is_minimal;
    uint32_t pgn = request->bits & SIM_PGN_MASK;
    if (pgn == SIM_PGN_DM3) {
        clear_log(device);
        sim_station_acknowledge(device, request, SIM_ACK);
        return true;
    }
    if (pgn != SIM_PGN_DM2 && (pgn != SIM_PGN_DM1 || is_minimal)) {
        return false;
    }
    if (is_minimal || request->destination == SIM_GLOBAL_ADDRESS ||
        request->source >= SIM_NULL_ADDRESS) {
        diagnostics->owes_dm1 |= pgn == SIM_PGN_DM1;
        diagnostics->owes_dm2 |= pgn == SIM_PGN_DM2;
        return true;
    }
    struct sim_payload payload = compose(device, pgn);
    if (!sim_transport_send_to(device, &payload, request->source)) {
        sim_station_acknowledge(device, request, SIM_BUSY);
    }
    return true;
}

static bool broadcast(struct sim_device *device, uint32_t pgn)
{
    struct sim_payload payload = compose(device, pgn);
    return sim_transport_broadcast(device, &payload);
}

void sim_diagnostics_send(struct sim_device *device)
{
    struct sim_diagnostics *diagnostics = &device->station->diagnostics;
    int64_t now_us = device->bus->now_us;
    uint32_t shown = errors_to_show(device);
    if (shown != diagnostics->shown || diagnostics->repeat_us <= now_us) {
        bool repeats = shown != 0 || !device->family->j1939->is_minimal;
        diagnostics->shown = shown;
        diagnostics->owes_dm1 = true;
        diagnostics->repeat_us = repeats ? now_us + ms_to_us(DM1_PERIOD_MS) : NEVER;
    }
    if (diagnostics->owes_dm1 && broadcast(device, SIM_PGN_DM1)) {
        diagnostics->owes_dm1 = false;
    }
    if (diagnostics->owes_dm2 && broadcast(device, SIM_PGN_DM2)) {
        diagnostics->owes_dm2 = false;
    }
}
