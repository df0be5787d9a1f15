/* The TPDOs and errors (CiA 301) of every device that is simulated from its EDS. */
#include "sim/devices/described.h"

#include "base/clock.h"
#include "sim/canopen/mapping.h"

#include <string.h>

#define ERROR_FIELD 0x1003
#define FIRST_EVENT_TYPE 254
#define ID_SUB 1
#define TYPE_SUB 2
#define TIMER_SUB 5

const struct sim_error_kind sim_described_errors[SIM_DESCRIBED_ERROR_COUNT] = {
    {0x1000, 0x01, false, 0, "generic error"},
    {0x2300, 0x03, false, 0, "output current"},
    {0x3100, 0x05, false, 0, "supply voltage"},
    {0x3412, 0x05, false, 0, "supply too low"},
    {0x4200, 0x09, false, 0, "device temperature"},
    {0x5030, 0x21, false, 0, "sensor"},
    {0x8130, 0x11, false, 0, "life guarding or heartbeat"},
    {0x8250, 0x11, false, 0, "RPDO timeout"},
    {0x8300, 0x21, false, 0, "control loop"},
};

static uint16_t tpdo_at(size_t place)
{
    return (uint16_t)(SIM_TPDO_1 + place);
}

static int64_t timer_us(const struct sim_device *device, size_t place)
{
    return ms_to_us(sim_get(device, tpdo_at(place), TIMER_SUB));
}

static bool is_event_driven(const struct sim_device *device, size_t place)
{
    return sim_get(device, tpdo_at(place), TYPE_SUB) >= FIRST_EVENT_TYPE;
}

static void send_tpdo(struct sim_device *device, size_t place)
{
    struct sim_described *own = device->state;
    int64_t period_us = is_event_driven(device, place) ? timer_us(device, place) : 0;
    own->tpdo_due_us[place] = period_us > 0 ? device->bus->now_us + period_us : NEVER;
    struct sim_mapping mapping;
    uint32_t id = (uint32_t)sim_get(device, tpdo_at(place), ID_SUB);
    if (id != 0 && sim_mapping_read(device, tpdo_at(place), &mapping) == 0 && mapping.length > 0) {
        sim_send(device, id, sim_mapping_pack(&mapping), mapping.length);
    }
}

static void refresh(struct sim_device *device)
{
    sim_settle(device);
    device->family->publish(device);
}

void sim_described_start(struct sim_device *device)
{
    struct sim_described *own = device->state;
    own->is_sending = false;
    memset(own->syncs, 0, sizeof own->syncs);
    sim_node_send_boot_up(device);
}

void sim_described_sync(struct sim_device *device)
{
    struct sim_described *own = device->state;
    refresh(device);
    for (size_t place = 0; place < SIM_DESCRIBED_PDOS; place++) {
        int64_t every = sim_get(device, tpdo_at(place), TYPE_SUB);
        if (every >= 1 && every <= SIM_LAST_SYNCHRONOUS_TYPE && ++own->syncs[place] >= every) {
            own->syncs[place] = 0;
            send_tpdo(device, place);
        }
    }
}

void sim_described_answer(struct sim_device *device)
{
    refresh(device);
    for (size_t place = 0; place < SIM_DESCRIBED_PDOS; place++) {
        if (is_event_driven(device, place) &&
            sim_dictionary_find(&device->node->dictionary, tpdo_at(place), TIMER_SUB) == NULL) {
            send_tpdo(device, place);
        }
    }
}

void sim_described_written(struct sim_device *device, const struct sim_row *row)
{
    struct sim_described *own = device->state;
    if (row->index == ERROR_FIELD) {
        own->history_count = 0;
    }
    own->has_news |= row->index >= SIM_TPDO_1 && row->index < tpdo_at(SIM_DESCRIBED_PDOS);
}

/* An event-driven TPDO goes out at the start, at each change, and when its timer runs out. */
int64_t sim_described_deadline(const struct sim_device *device)
{
    const struct sim_described *own = device->state;
    bool is_operational = device->nmt == SIM_OPERATIONAL;
    if (is_operational != own->is_sending || (is_operational && own->has_news)) {
        return device->bus->now_us;
    }
    int64_t due_us = NEVER;
    for (size_t place = 0; is_operational && place < SIM_DESCRIBED_PDOS; place++) {
        due_us = earlier(due_us, own->tpdo_due_us[place]);
    }
    return due_us;
}

void sim_described_expire(struct sim_device *device)
{
    struct sim_described *own = device->state;
    refresh(device);
    bool is_news = own->has_news || !own->is_sending;
    own->has_news = false;
    own->is_sending = device->nmt == SIM_OPERATIONAL;
    for (size_t place = 0; own->is_sending && place < SIM_DESCRIBED_PDOS; place++) {
        if (!is_event_driven(device, place)) {
            own->tpdo_due_us[place] = NEVER;
        } else if (is_news || own->tpdo_due_us[place] <= device->bus->now_us) {
            send_tpdo(device, place);
        }
    }
}

void sim_described_report(struct sim_device *device, const struct sim_error_kind *error)
{
    struct sim_described *own = device->state;
    uint64_t bits = 0;
    if (error != NULL) {
        memmove(own->history + 1, own->history, sizeof own->history - sizeof own->history[0]);
        own->history[0] = error->code;
        own->history_count += own->history_count < SIM_MAX_ERRORS ? 1 : 0;
        bits = error->code | (uint64_t)sim_errors_register(device) << 16;
    }
    if (device->nmt != SIM_STOPPED) {
        sim_send(device, (uint32_t)sim_get(device, SIM_EMCY_ID_OBJECT, 0), bits, FRAME_MAX_LENGTH);
    }
}

void sim_described_publish(struct sim_device *device)
{
    const struct sim_described *own = device->state;
    uint8_t count = 0;
    while (count < own->history_count &&
           sim_dictionary_find(&device->node->dictionary, ERROR_FIELD, count + 1) != NULL) {
        sim_set(device, ERROR_FIELD, count + 1, own->history[count]);
        count++;
    }
    sim_set(device, ERROR_FIELD, 0, count);
    sim_set(device, 0x1001, 0, sim_errors_register(device));
}
