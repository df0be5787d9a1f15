/*
 * From the gateway's start until every valve is `off`, in virtual time, on one bus. The wire
 * carries one frame at a time at its bit rate, the lowest identifier first. Devices answer at once.
 */
#include "base/clock.h"
#include "base/log.h"
#include "can/canopen/ids.h"
#include "daemon/plant.h"
#include "tests/bench/bed.h"
#include "tests/bench/jobs.h"
#include "tests/bench/tools.h"

#include <string.h>

#define BOOT_US US_PER_S
#define TIMEOUT_US (120 * US_PER_S)
#define MAX_WAITING 1024

static struct {
    const struct plant_spec *spec;
    struct sim_network *devices;
    struct image *image;
    struct plant *plant;
    int64_t now_us;
    bool has_outgoing; /* in the gateway's controller */
    struct frame outgoing;
    size_t waiting_count; /* in the devices' controllers */
    struct frame waiting[MAX_WAITING];
    bool has_passed[FRAME_MAX_STANDARD_ID + 1];
    unsigned needed_frames;
    int64_t needed_us;
} bus;

static int64_t duration_us(const struct frame *frame)
{
    return US_PER_S * frame_bits(frame) / bus.spec->buses[0].bitrate;
}

/* Start-up needs its SDO and NMT frames, and one cycle. It needs no guarding and no second cycle.
 */
static void count_if_needed(const struct frame *frame)
{
    bool is_sdo = frame->id > ID_SDO_RESPONSE && frame->id < ID_NODE_STATE;
    bool is_first_of_cycle = frame->id < ID_SDO_RESPONSE && !bus.has_passed[frame->id];
    bus.has_passed[frame->id] = true;
    if (frame->id == ID_NMT || is_sdo || is_first_of_cycle) {
        bus.needed_frames++;
        bus.needed_us += duration_us(frame);
    }
}

static void collect_frames(void)
{
    sim_network_advance(bus.devices, bus.now_us);
    while (sim_network_take(bus.devices, &bus.waiting[bus.waiting_count])) {
        require(++bus.waiting_count < MAX_WAITING, "hold the devices' frames");
    }
    plant_advance(bus.plant, bus.now_us);
    if (!bus.has_outgoing) {
        bus.outgoing = (struct frame){0};
        bus.has_outgoing = plant_next_frame(bus.plant, 0, &bus.outgoing, bus.now_us);
    }
}

/* NULL if no frame waits. */
static struct frame *arbitrate(void)
{
    struct frame *winner = bus.has_outgoing ? &bus.outgoing : NULL;
    for (size_t i = 0; i < bus.waiting_count; i++) {
        if (winner == NULL || bus.waiting[i].id < winner->id) {
            winner = &bus.waiting[i];
        }
    }
    return winner;
}

static void carry(struct frame *frame)
{
    bus.now_us += duration_us(frame);
    count_if_needed(frame);
    if (frame == &bus.outgoing) {
        sim_network_receive(bus.devices, frame, bus.now_us);
        bus.has_outgoing = false;
    } else {
        plant_receive(bus.plant, 0, frame, bus.now_us);
        bus.waiting_count--;
        memmove(frame, frame + 1, (bus.waiting + bus.waiting_count - frame) * sizeof *frame);
    }
}

static void idle(void)
{
    int64_t next_us = earlier(plant_deadline(bus.plant), plant_next_frame_us(bus.plant, 0));
    bus.now_us = later(earlier(next_us, sim_network_deadline(bus.devices)), bus.now_us + 1);
}

static bool all_are_off(void)
{
    for (size_t i = 0; i < bus.spec->valve_count; i++) {
        struct valve_status status;
        image_read_valve(bus.image, i, bus.now_us, &status);
        if (status.state != STATE_OFF) {
            return false;
        }
    }
    return true;
}

static void log_trouble(enum log_level level, const char *line)
{
    if (level != LOG_LEVEL_INFO) {
        log_to_stderr(level, line);
    }
}

void job_startup(char **arguments)
{
    log_set_sink(log_trouble);
    bus.spec = &bed_load(arguments[0])->plant;
    bus.devices = devices_of(bus.spec, 0);
    bus.now_us = BOOT_US;
    sim_network_advance(bus.devices, bus.now_us);
    while (sim_network_take(bus.devices, &bus.outgoing)) {
    }
    bus.image = image_create(bus.spec);
    bus.plant = bus.image != NULL ? plant_create(bus.image, 0, bus.now_us) : NULL;
    require(bus.plant != NULL, "create the plant");
    plant_link_changed(bus.plant, 0, LINK_OK, bus.now_us);

    while (!all_are_off()) {
        require(bus.now_us < TIMEOUT_US, "start every valve");
        collect_frames();
        struct frame *frame = arbitrate();
        if (frame != NULL) {
            carry(frame);
        } else {
            idle();
        }
    }
    printf("{\"took_us\":%lld,\"needed_us\":%lld,\"needed_frames\":%u}\n",
           (long long)(bus.now_us - BOOT_US), (long long)bus.needed_us, bus.needed_frames);
}
