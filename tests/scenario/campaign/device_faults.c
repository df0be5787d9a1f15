/* The faults of one device. */
#include "tests/scenario/campaign/faults.h"

/* Long enough to lose the first message about an error, and too short to lose the device. */
#define FRAME_LOSS_US (15 * US_PER_MS)

#define TWIN_BOOT_MS 50

enum ailment {
    NO_POWER,
    NO_CABLE,
    NO_ENABLE,
    FIRST_ERROR
};

static void set_ailment(struct faults *faults, size_t target, uint32_t ailment, bool has_it)
{
    static const char *const names[] = {"power loss", "pulled cable", "lost enable"};
    struct sim_device *device = faults->world->devices[target];
    size_t count;
    const struct sim_error_kind *errors = sim_device_error_kinds(device, &count);
    const struct sim_error_kind *error = &errors[(ailment - FIRST_ERROR) % count];
    TRACE("device %s: %s %s", valve_of(faults, target)->name,
          ailment < FIRST_ERROR ? names[ailment] : error->text, has_it ? "begins" : "ends");
    if (ailment == NO_POWER && has_it) {
        sim_device_power_off(device);
        faults->world->places[target].unpowered_us = current_run.now_us;
    } else if (ailment == NO_POWER) {
        sim_device_power_on(device, (uint32_t)(rng_span_us(rng_of(faults), 500) / US_PER_MS));
    } else if (ailment == NO_CABLE) {
        sim_device_silence(device, has_it);
        faults->world->places[target].cable_moved_us = current_run.now_us;
    } else if (ailment == NO_ENABLE) {
        sim_device_hardware_enable(device, !has_it);
    } else if (has_it) {
        sim_device_raise(device, error->code);
        faults->world->places[target].raised_us = current_run.now_us;
    } else {
        sim_device_clear(device, error->code);
    }
}

static void cure(struct faults *faults, size_t target, uint32_t ailment)
{
    set_ailment(faults, target, ailment, false);
}

static void afflict(struct faults *faults, size_t target, uint32_t ailment, int64_t end_us)
{
    set_ailment(faults, target, ailment, true);
    faults_plan(faults, end_us, cure, target, ailment);
    size_t count;
    const struct sim_error_kind *errors =
        sim_device_error_kinds(faults->world->devices[target], &count);
    if (ailment < FIRST_ERROR || !errors[ailment - FIRST_ERROR].warning) {
        checker_excuse_valve(&faults->world->checker, target, end_us);
    }
}

void fault_cut_power(struct faults *faults, size_t target)
{
    afflict(faults, target, NO_POWER, some_end_us(faults));
}

void fault_pull_cable(struct faults *faults, size_t target)
{
    afflict(faults, target, NO_CABLE, some_end_us(faults));
}

void fault_drop_enable(struct faults *faults, size_t target)
{
    afflict(faults, target, NO_ENABLE, some_end_us(faults));
}

/* There are few warnings, so they get a second chance to be chosen. */
static uint32_t some_error(struct faults *faults, size_t target)
{
    size_t count;
    const struct sim_error_kind *errors =
        sim_device_error_kinds(faults->world->devices[target], &count);
    uint32_t row = rng_below(rng_of(faults), count);
    if (!errors[row].warning) {
        row = rng_below(rng_of(faults), count);
    }
    return FIRST_ERROR + row;
}

void fault_raise_error_until(struct faults *faults, size_t target, int64_t end_us)
{
    afflict(faults, target, some_error(faults, target), end_us);
}

void fault_raise_error(struct faults *faults, size_t target)
{
    fault_raise_error_until(faults, target, some_end_us(faults));
}

/* A lasting error whose EMCY or first DM1 is lost. On PROFIBUS, the replies of that moment are. */
void fault_hide_error(struct faults *faults, size_t target)
{
    struct world *world = faults->world;
    size_t index = valve_of(faults, target)->bus;
    struct bus *bus = &world->buses[index];
    bool is_j1939 = bus->spec->protocol == PROTOCOL_J1939;
    struct wire_trouble trouble = {.until_us = current_run.now_us + FRAME_LOSS_US,
                                   .loss = 100,
                                   .only_mask = is_j1939 ? 0xFFFF00 : 0x780,
                                   .only_id = is_j1939 ? 0xFECA00 : 0x080};
    bus->to_gateway.trouble = trouble;
    checker_excuse_bus(&world->checker, index, trouble.until_us);
    world->places[target].unheard_error_us = current_run.now_us;
    fault_raise_error_until(faults, target, faults_lasting_end_us(faults));
}

/* ---- Set-ups that fail ---- */

static void mend_object(struct faults *faults, size_t target, uint32_t index)
{
    TRACE("device %s: answers for 0x%04X again", valve_of(faults, target)->name, index);
    sim_device_spoil_object(faults->world->devices[target], (uint16_t)index, SIM_ANSWERS);
}

static bool has_object(const struct sim_device *device, uint16_t index)
{
    struct sim_object_wear object;
    for (size_t place = 0; sim_device_object_at(device, place, &object); place++) {
        if (object.index == index) {
            return true;
        }
    }
    return false;
}

/*
 * An object that a set-up uses after the identification, or 0 if the random tries find none.
 * Objects are left out whose absence would describe another valid device: a pump's 0x5036, which
 * chooses its RPDO, and one of a cia408's two TPDOs.
 */
static uint16_t some_set_up_object(struct rng *rng, struct sim_device *device)
{
    static const uint16_t indices[] = {
        0x1003, 0x1005, 0x1008, 0x100A, 0x100C, 0x100D, 0x1014, 0x1016, 0x1017, 0x1400,
        0x1600, 0x1800, 0x1A00, 0x5210, 0x6042, 0x604F, 0x6331, 0x6331, 0x6331,
    };
    uint16_t index = RNG_PICK(rng, indices);
    bool is_one_of_two = (index == 0x1800 || index == 0x1A00) && has_object(device, 0x1801) &&
                         has_object(device, 0x6040);
    return has_object(device, index) && !is_one_of_two ? index : 0;
}

void fault_spoil_object(struct faults *faults, size_t target)
{
    struct world *world = faults->world;
    struct rng *rng = rng_of(faults);
    struct place *place = &world->places[target];
    if (world->buses[valve_of(faults, target)->bus].spec->protocol != PROTOCOL_CANOPEN ||
        current_run.now_us <= place->spoilt_until_us) {
        return;
    }
    uint16_t index = some_set_up_object(rng, world->devices[target]);
    if (index == 0) {
        return;
    }
    enum sim_answer answer = rng_chance(rng, 50) ? SIM_ABORTS : SIM_IGNORES;
    TRACE("device %s: %s requests for 0x%04X", valve_of(faults, target)->name,
          answer == SIM_ABORTS ? "aborts" : "ignores", index);
    sim_device_spoil_object(world->devices[target], index, answer);
    place->spoilt_index = index;
    place->spoilt_until_us = some_end_us(faults) + US_PER_S / 2;
    faults_plan(faults, place->spoilt_until_us, mend_object, target, index);
    checker_excuse_valve(&world->checker, target, place->spoilt_until_us);
    if (rng_chance(rng, 70)) {
        restart_at_once(faults, target, 0);
    }
}

/* ---- Twins ---- */

static void move_twin(struct faults *faults, size_t target, uint32_t is_there)
{
    struct world *world = faults->world;
    TRACE("device %s: a twin %s", valve_of(faults, target)->name, is_there ? "comes" : "goes");
    struct sim_device *twin = world_twin(world, target);
    sim_device_silence(twin, !is_there);
    if (!is_there) {
        sim_device_power_off(twin);
    }
    world->places[target].has_twin = is_there;
    world->places[target].twin_moved_us = current_run.now_us;
}

/* Half of them have booted before they are plugged in, so that nothing announces them. */
void fault_add_twin(struct faults *faults, size_t target)
{
    struct world *world = faults->world;
    struct rng *rng = rng_of(faults);
    if (world->places[target].has_twin) {
        return;
    }
    struct sim_device *twin = world_twin(world, target);
    size_t bus = valve_of(faults, target)->bus;
    sim_device_silence(twin, true);
    sim_device_power_on(twin, rng_chance(rng, 50) ? TWIN_BOOT_MS : 0);
    sim_network_advance(world->buses[bus].network, current_run.now_us);
    move_twin(faults, target, true);
    int64_t end_us = rng_chance(rng, 40) ? faults_lasting_end_us(faults) : some_end_us(faults);
    faults_plan(faults, end_us, move_twin, target, false);
    /* On PROFIBUS, their damaged replies hold up the whole line. */
    if (world->buses[bus].spec->protocol == PROTOCOL_PROFIBUS) {
        checker_excuse_bus(&world->checker, bus, end_us);
    }
    checker_excuse_valve(&world->checker, target, end_us);
}
