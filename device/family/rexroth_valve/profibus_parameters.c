/*
 * Reads and writes parameters: numbers by the parameter channel if there is one, others by DP-V1.
 */
#include "device/family/rexroth_valve/profibus.h"

#include "base/clock.h"
#include "device/family/rexroth_valve/profibus_telegram.h"
#include "device/family/rexroth_valve/settings.h"

#include <string.h>

#define READ_TIMEOUT_US US_PER_S
#define WRITE_TIMEOUT_US (3 * US_PER_S)
#define TIMEOUT_CYCLES 10

bool slave_has_parameters(const struct slave *slave)
{
    return process_has_channel(dp_spec_of(slave->spec)->telegram) || slave->station->has_dpv1;
}

static bool suits_channel(const struct slave *slave, const struct parameter *row, size_t size)
{
    return process_has_channel(dp_spec_of(slave->spec)->telegram) && row->type != DATA_TEXT &&
           parameter_channel_carries(size);
}

bool slave_can_reach(const struct slave *slave, const struct parameter *row)
{
    return suits_channel(slave, row, parameter_size(row)) || slave->station->has_dpv1;
}

const struct parameter *slave_row(const struct slave *slave, uint16_t index, uint8_t sub)
{
    return dictionary_at(slave->spec->type->dictionary, (struct parameter_address){index, sub, 0});
}

static void reverse(uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size / 2; i++) {
        uint8_t byte = bytes[i];
        bytes[i] = bytes[size - 1 - i];
        bytes[size - 1 - i] = byte;
    }
}

void slave_transfer(struct slave *slave, enum slave_use use, const struct parameter *row,
                    const uint8_t *data, size_t size, int64_t now_us)
{
    struct transfer *transfer = &slave->transfer;
    *transfer = (struct transfer){row->block, row->block_index, .write = data != NULL};
    slave->use = use;
    slave->is_text = row->type == DATA_TEXT;
    /* The manual gives no data types, so a read leaves room for a number that is wider. */
    transfer->size = slave->is_text ? TRANSFER_DATA_SIZE : sizeof(uint32_t);
    if (data != NULL) {
        transfer->size = size;
        memcpy(transfer->data, data, size);
        reverse(transfer->data, slave->is_text ? 0 : size);
    }
    int64_t timeout_us = (transfer->write ? WRITE_TIMEOUT_US : READ_TIMEOUT_US) +
                         TIMEOUT_CYCLES * ms_to_us(slave->bus->cycle_ms);
    if (suits_channel(slave, row, transfer->size)) {
        parameter_channel_begin(&slave->channel, transfer, now_us + timeout_us);
    } else {
        dp_station_transfer(slave->station, transfer, timeout_us, now_us);
    }
}

enum slave_use slave_end_transfer(struct slave *slave)
{
    struct transfer *transfer = &slave->transfer;
    enum slave_use use = slave->use;
    slave->use = TRANSFER_UNUSED;
    reverse(transfer->data, slave->is_text ? 0 : transfer->size);
    if (transfer->outcome == TRANSFER_DONE && !slave->is_text && transfer->size == 0) {
        transfer->outcome = TRANSFER_NO_ANSWER;
    }
    if (transfer->outcome == TRANSFER_NO_SERVICE) {
        slave->station->has_dpv1 = false;
    }
    return use;
}

/* ---- Jobs and presets ---- */

#define TOO_LONG_TEXT "the gateway carries 64 bytes at most on PROFIBUS"
#define NEEDS_DPV1_TEXT "it needs DP-V1, which the device does not offer"

/* JOB_DONE if nothing stands in its way. */
static struct job_step_result check_access(const struct slave *slave, const struct job_step *step)
{
    const struct parameter *row = step->row;
    if (slave->phase == SLAVE_UNCONNECTABLE) {
        return (struct job_step_result){JOB_OFFLINE, .text = "the device's start-up fails"};
    }
    if (row == NULL || !row->has_block_address) {
        return (struct job_step_result){JOB_UNKNOWN, .text = "it does not exist on PROFIBUS"};
    }
    if (!slave_can_reach(slave, row)) {
        return (struct job_step_result){JOB_UNKNOWN, .text = NEEDS_DPV1_TEXT};
    }
    if (step->write && !suits_channel(slave, row, step->size) && !slave->station->has_dpv1) {
        return (struct job_step_result){JOB_BAD_VALUE, .text = "a number has 1, 2 or 4 bytes"};
    }
    if (step->write && step->size > TRANSFER_DATA_SIZE) {
        return (struct job_step_result){JOB_BAD_VALUE, .text = TOO_LONG_TEXT};
    }
    return (struct job_step_result){.outcome = JOB_DONE};
}

void slave_access_next(struct slave *slave, int64_t now_us)
{
    struct job_step step;
    while (valve_next_job_step(slave->valve, &step, now_us)) {
        struct job_step_result refusal = check_access(slave, &step);
        if (refusal.outcome != JOB_DONE) {
            valve_job_step_done(slave->valve, &refusal);
            continue;
        }
        if (step.changes_set_up) {
            slave_reconfigure(slave, now_us);
        }
        slave_transfer(slave, TRANSFER_FOR_ACCESS, step.row, step.write ? step.data : NULL,
                       step.size, now_us);
        return;
    }
}

void slave_access_take(struct slave *slave)
{
    static const enum job_outcome outcomes[] = {
        [TRANSFER_DONE] = JOB_DONE,
        [TRANSFER_REFUSED] = JOB_ABORTED,
        [TRANSFER_NO_ANSWER] = JOB_NO_ANSWER,
        [TRANSFER_NO_SERVICE] = JOB_UNKNOWN,
    };
    const struct transfer *transfer = &slave->transfer;
    bool is_refused = transfer->outcome == TRANSFER_REFUSED;
    struct job_step_result result = {outcomes[transfer->outcome], is_refused ? transfer->error : 0,
                                     is_refused ? transfer->error_text : NEEDS_DPV1_TEXT,
                                     transfer->size, .data = transfer->data};
    /* A device cuts a text to the length that was asked for, and does not say so. */
    if (result.outcome == JOB_DONE && !transfer->write && transfer->size == TRANSFER_DATA_SIZE &&
        memchr(transfer->data, '\0', transfer->size) == NULL) {
        result = (struct job_step_result){JOB_TOO_LONG, .text = "it may be cut: " TOO_LONG_TEXT};
    }
    valve_job_step_done(slave->valve, &result);
}
