/*
 * Rexroth IFB-P and IAC-P: RE 29015-01-Z (CANopen) and RE 29015-02-Z (PROFIBUS). Where two chapters
 * give different ranges, a row has what both allow. The manuals state no data types outside the
 * communication objects, so each is the smallest that holds the printed range.
 */
#include "device/dictionary_rows.h"
#include "device/family/rexroth_valve/rexroth.h"

enum controller {
    SPOOL = 1 << 0, /* modes 1 and 2 */
    PQ = 1 << 1,    /* mode 5 */
    FLOW = 1 << 2,  /* mode -3 */
    AXIS = 1 << 3,  /* mode -9 */
};

#define ONLY(controllers) .variants = (controllers)
#define WITH_PRESSURE ONLY(PQ | FLOW)
#define WITHOUT_FLOW ONLY(SPOOL | PQ | AXIS)
#define IAC_ONLY ONLY(PQ | FLOW | AXIS)

/* The M-number, and the PROFIBUS block and index. */
#define M(number, block_, index)                                                                   \
    .manual_number = (number), .has_block_address = true, .block = (block_), .block_index = (index)
#define M_ON_CAN(number) .manual_number = (number)

#define FULL_SCALE 16384
#define STROKE I16(-FULL_SCALE, FULL_SCALE), PERCENT(FULL_SCALE)
#define LITRES I16(-FULL_SCALE, FULL_SCALE), TENTHS("l/min")
#define MILLISECONDS ANY_U16, IN("ms")
#define GAIN ANY_U16, FACTOR(4096)
#define RATE_TIME ANY_U16, SCALED(4096, 1, "ms")
#define WINDOW U16(0, FULL_SCALE), PERCENT(FULL_SCALE)

#define BANK_SELECTOR 0x4306
#define CONTROLLER_MODE 0x6043

static const struct choice device_modes[] = {
    {0, "none"}, {1, "bus"}, {2, "analog"}, {5, "profile"}, {0, NULL},
};

static const struct choice controller_modes[] = {
    {1, "spool-open-loop"},
    {2, "spool-closed-loop"},
    {5, "pq"},
    {-3, "pq-flow"},
    {-9, "axis"},
    {0, NULL},
};

static const struct choice bit_rates[] = {
    {13, "10k"}, {12, "20k"}, {11, "50k"},  {10, "100k"}, {9, "125k"},
    {7, "250k"}, {5, "500k"}, {0, "1000k"}, {0, NULL},
};

static const struct choice ramp_types[] = {
    {0, "off"}, {1, "one-time"}, {2, "two-times"}, {3, "four-times"}, {0, NULL},
};

static const struct choice off_or_on[] = {{0, "off"}, {1, "on"}, {0, NULL}};

static const struct choice control_bits[] = {
    {0x0001, "disabled"},         {0x0002, "hold"}, {0x0004, "active"}, {0x0008, "reset-fault"},
    {0x0100, "pressure-control"}, {0, NULL},
};

static const struct choice status_bits[] = {
    {0x0001, "disabled"},     {0x0002, "hold"},           {0x0004, "active"},
    {0x0008, "ready"},        {0x0010, "local-control"},  {0x0100, "pressure-control"},
    {0x0200, "ramp-running"}, {0x1000, "target-reached"}, {0, NULL},
};

static const struct choice internal_bits[] = {
    {0x00001, "output-stage-off"},
    {0x00002, "parameters-lost"},
    {0x00004, "ramp-running"},
    {0x00008, "watchdog"},
    {0x00010, "enable-input-on"},
    {0x00020, "spool-sensor-broken"},
    {0x00040, "signal-supply-low"},
    {0x00080, "power-supply-low"},
    {0x00100, "pressure-input-broken"},
    {0x00200, "sensor-b-broken"},
    {0x00400, "position-input-broken"},
    {0x00800, "parameter-error"},
    {0x01000, "sensor-a-broken"},
    {0x02000, "sensor-p-broken"},
    {0x04000, "sensor-t-broken"},
    {0x08000, "external-sensor-broken"},
    {0x10000, "position-in-window"},
    {0x20000, "pressure-in-window"},
    {0x40000, "overpressure"},
    {0x80000, "overpressure-shutdown"},
    {0, NULL},
};

static const struct parameter rows[] = {
#include "device/family/rexroth_valve/dictionary_device.inc"

#include "device/family/rexroth_valve/dictionary_commands.inc"

#include "device/family/rexroth_valve/dictionary_controllers.inc"
};

/* A device may take a write to its controller mode, which gives every command another meaning. */
static unsigned rules(struct parameter_address address)
{
    return address.index == CONTROLLER_MODE ? OWNERSHIP : 0;
}

#define DICTIONARY(controller)                                                                     \
    {                                                                                              \
        rows, ARRAY_LENGTH(rows), (controller), .bank_selector = {.index = BANK_SELECTOR},         \
                                                .rules = rules                                     \
    }

const struct dictionary dictionary_rexroth_ifb = DICTIONARY(SPOOL);
const struct dictionary dictionary_rexroth_iac_pq = DICTIONARY(PQ);
const struct dictionary dictionary_rexroth_iac_flow = DICTIONARY(FLOW);
const struct dictionary dictionary_rexroth_iac_axis = DICTIONARY(AXIS);
