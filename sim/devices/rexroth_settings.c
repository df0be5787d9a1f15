/* A Rexroth valve's command profile, and the settings that are more than a number in a range. */
#include "base/clock.h"
#include "sim/devices/rexroth.h"

#define ADDRESS_OBJECT 0x4200
#define BITRATE_OBJECT 0x4201
#define SENSOR_RANGE_OBJECT 0x4220
#define FIRST_STEP_OBJECT 0x4300
#define STEP_CHOICE_OBJECT 0x4306
#define PRESSURE_REFERENCE_OBJECT 0x6391

/* By their codes; 0 where a code is not permitted. */
static const uint32_t bitrates[] = {
    [0] = 1000000, [5] = 500000, [7] = 250000, [9] = 125000,
    [10] = 100000, [11] = 50000, [12] = 20000, [13] = 10000,
};

static uint32_t bitrate_of(int64_t code)
{
    return code < (int64_t)ARRAY_LENGTH(bitrates) ? bitrates[code] : 0;
}

static int64_t code_of(uint32_t bitrate)
{
    for (size_t code = 0; bitrate != 0 && code < ARRAY_LENGTH(bitrates); code++) {
        if (bitrates[code] == bitrate) {
            return (int64_t)code;
        }
    }
    return -1;
}

bool rexroth_takes_address(unsigned address)
{
    return address >= 1 && address <= SIM_MAX_NODE_ID;
}

bool rexroth_takes_bitrate(uint32_t bitrate)
{
    return code_of(bitrate) >= 0;
}

void rexroth_show_settings(struct sim_device *device)
{
    sim_keep(device, ADDRESS_OBJECT, 0, device->stored_address);
    if (rexroth_takes_bitrate(device->stored_bitrate)) {
        sim_keep(device, BITRATE_OBJECT, 0, code_of(device->stored_bitrate));
    }
}

uint32_t rexroth_check_setting(const struct sim_device *device, uint16_t index, int64_t value)
{
    if ((index == BITRATE_OBJECT && bitrate_of(value) == 0) ||
        (index == REXROTH_DEVICE_MODE_OBJECT && (value == 3 || value == 4))) {
        return SIM_ABORT_INVALID;
    }
    bool exceeds_sensor =
        index == PRESSURE_REFERENCE_OBJECT && value > sim_get(device, SENSOR_RANGE_OBJECT, 1);
    return exceeds_sensor ? SIM_ABORT_TOO_HIGH : 0;
}

void rexroth_kept(struct sim_device *device, const struct sim_object *object)
{
    struct rexroth *valve = device->state;
    uint16_t index = object->row->index;
    if (index == ADDRESS_OBJECT) {
        bool is_allowed = rexroth_takes_address((unsigned)object->saved);
        sim_store_address(device, is_allowed ? (uint8_t)object->saved : 1);
    } else if (index == BITRATE_OBJECT && bitrate_of(object->saved) != 0) {
        device->stored_bitrate = bitrate_of(object->saved);
    } else if (index == STEP_CHOICE_OBJECT) {
        const int64_t *step = valve->profile[object->saved % SIM_BANKS];
        for (size_t part = 0; part < REXROTH_STEP_PARTS; part++) {
            sim_keep(device, (uint16_t)(FIRST_STEP_OBJECT + part), 0, step[part]);
        }
    } else if ((object->row->flags & SIM_BANKED) != 0) {
        int64_t bank = sim_get(device, STEP_CHOICE_OBJECT, 0) % SIM_BANKS;
        valve->profile[bank][index - FIRST_STEP_OBJECT] = object->saved;
    }
}

const int64_t *rexroth_profile_follow(struct sim_device *device, const int64_t *step)
{
    struct rexroth *valve = device->state;
    int64_t now_us = device->bus->now_us;
    if (step == NULL || valve->step_ends_us <= now_us) {
        step = valve->profile[step == NULL ? 0 : step[REXROTH_STEP_NEXT] % SIM_BANKS];
        int64_t wait_ms = step[REXROTH_STEP_WAIT_MS];
        valve->step_ends_us = wait_ms > 0 ? now_us + ms_to_us(wait_ms) : NEVER;
    }
    return step;
}

int64_t rexroth_profile_deadline(const struct sim_device *device)
{
    const struct rexroth *valve = device->state;
    return valve->step != NULL ? valve->step_ends_us : NEVER;
}

void rexroth_profile_expire(struct sim_device *device)
{
    /* The next decision takes the next step. */
    sim_settle(device);
}
