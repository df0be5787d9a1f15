/* The SYDFEC's calibrations (RE 30027-Z, chapter 18). A healthy pump finds no offsets. */
#include "base/clock.h"
#include "sim/devices/sydfec.h"

#define VALVE_OBJECT 0x5205
#define LEAKAGE_OBJECT 0x5104
#define RESET_OBJECT 0x52FF
#define FIRST_POINT 3
#define POINTS 4
#define FIRST_LEAKAGE_BAR 20
#define MIN_LEAKAGE_BAR 50

#define DONE 0x0000
#define RUNNING 0x0001
#define ANOTHER_RUNS 0x0002
#define INTERRUPTED 0x0004
#define POINTS_OUT_OF_ORDER 0x0008
#define IS_SLAVE 0x0010
#define WRONG_PRESSURE 0x4000

/* A calibration's status object comes right after its start object. */
struct sydfec_calibration {
    uint16_t index;
    uint8_t start;
    unsigned phases; /* 0 if it does not move the pump */
    unsigned seconds;
    double swivel_percent;
    double pressure_bar;
};

static const struct sydfec_calibration calibrations[] = {
    {0x5200, 4, 0, 1, 0, 0},
    {0x5222, 5, 0, 1, 0, 0},
    {0x5223, 5, 0, 1, 0, 0},
    {0x5224, 5, 0, 1, 0, 0},
    {VALVE_OBJECT, 1, POINTS, 60, 0, 0},
    {0x5201, 1, 1, 20, 0, 20},
    {0x5202, 1, 1, 20, 100, 50},
    {LEAKAGE_OBJECT, 1, 2, 60, 0, FIRST_LEAKAGE_BAR},
};

static void set_status(struct sim_device *device, const struct sydfec_calibration *calibration,
                       int64_t status)
{
    sim_set(device, calibration->index, (uint8_t)(calibration->start + 1), status);
}

static int64_t obstacle(const struct sim_device *device,
                        const struct sydfec_calibration *calibration)
{
    if (calibration->phases > 0 && sydfec_is_coupled_slave(device)) {
        return IS_SLAVE;
    }
    for (uint8_t sub = FIRST_POINT + 1; sub < FIRST_POINT + POINTS; sub++) {
        if (calibration->index == VALVE_OBJECT &&
            sim_get(device, VALVE_OBJECT, sub) <=
                sim_get(device, VALVE_OBJECT, (uint8_t)(sub - 1))) {
            return POINTS_OUT_OF_ORDER;
        }
    }
    return RUNNING;
}

static int64_t phase_us(const struct sydfec_calibration *calibration)
{
    return calibration->seconds * US_PER_S / later(calibration->phases, 1);
}

static void begin(struct sim_device *device, const struct sydfec_calibration *calibration,
                  int64_t value)
{
    struct sydfec_functions *functions = sydfec_functions_of(device);
    int64_t status = functions->calibration != NULL ? ANOTHER_RUNS : obstacle(device, calibration);
    set_status(device, calibration, status);
    if (status == RUNNING) {
        functions->calibration = calibration;
        functions->phase = 0;
        functions->phase_ends_us = device->bus->now_us + phase_us(calibration);
        functions->leakage_pressure = value;
    }
}

static bool sets_up_transducer(const struct sim_row *row)
{
    return row->index == 0x5200 ? row->sub <= 1
                                : row->index >= 0x5222 && row->index <= 0x5224 && row->sub <= 2;
}

static void reset_values(struct sim_device *device)
{
    const struct sim_dictionary *dictionary = &device->node->dictionary;
    for (size_t i = 0; i < dictionary->count; i++) {
        const struct sim_row *row = dictionary->objects[i].row;
        if ((row->flags & SIM_CALIBRATED) != 0) {
            sim_keep(device, row->index, row->sub, row->initial);
        }
    }
}

uint32_t sydfec_check_write(struct sim_device *device, const struct sim_object *object,
                            int64_t value)
{
    const struct sim_row *row = object->row;
    if (!sydfec_is_valid(row, value)) {
        return SIM_ABORT_INVALID;
    }
    if (sets_up_transducer(row) && device->nmt == SIM_OPERATIONAL) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "a transducer was set up while operational");
    }
    if (row->index == RESET_OBJECT) {
        reset_values(device);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(calibrations); i++) {
        if (calibrations[i].index == row->index && calibrations[i].start == row->sub) {
            begin(device, &calibrations[i], value);
        }
    }
    return 0;
}

static double pressure_bar(const struct sim_device *device)
{
    const struct sydfec_functions *functions = sydfec_functions_of(device);
    if (functions->calibration->index == VALVE_OBJECT) {
        return (double)sim_get(device, VALVE_OBJECT, (uint8_t)(FIRST_POINT + functions->phase));
    }
    bool is_second = functions->calibration->index == LEAKAGE_OBJECT && functions->phase > 0;
    return is_second ? sydfec_bar(device, functions->leakage_pressure)
                     : functions->calibration->pressure_bar;
}

/* A control error stands for a motor that is off. */
static int64_t status_now(struct sim_device *device)
{
    struct sydfec_functions *functions = sydfec_functions_of(device);
    const struct sydfec_calibration *calibration = functions->calibration;
    if (calibration->phases > 0 &&
        (device->nmt != SIM_OPERATIONAL || sydfec_control_has(device, SYDFEC_STOPS_CALIBRATION))) {
        return INTERRUPTED;
    }
    if (device->bus->now_us < functions->phase_ends_us) {
        return RUNNING;
    }
    bool lacks_motor = (device->errors.injected & sim_error_bit(device, SYDFEC_CONTROL_ERROR)) != 0;
    bool is_too_low = calibration->index == LEAKAGE_OBJECT &&
                      sydfec_bar(device, functions->leakage_pressure) < MIN_LEAKAGE_BAR;
    if (calibration->phases > 0 && (lacks_motor || is_too_low)) {
        return WRONG_PRESSURE;
    }
    functions->phase_ends_us += phase_us(calibration);
    return ++functions->phase < calibration->phases ? RUNNING : DONE;
}

void sydfec_apply_calibration(struct sim_device *device, struct sim_decision *decision)
{
    struct sydfec_functions *functions = sydfec_functions_of(device);
    const struct sydfec_calibration *calibration = functions->calibration;
    if (calibration == NULL) {
        return;
    }
    int64_t status = status_now(device);
    set_status(device, calibration, status);
    if (status != RUNNING) {
        functions->calibration = NULL;
    } else if (calibration->phases > 0) {
        decision->enabled = true;
        decision->set_points[0] = calibration->swivel_percent;
        decision->set_points[1] = pressure_bar(device);
    }
}
