/* Rexroth SYDFEC: RE 30027-Z, chapters 10 and 13 to 19. */
#include "device/dictionary_rows.h"
#include "device/family/rexroth_sydfec/pump.h"

#define FULL_SCALE 0x3FFF
#define SWIVEL I16(-FULL_SCALE, FULL_SCALE), PERCENT(FULL_SCALE)
#define OF_NOMINAL SCALED(FULL_SCALE, 1, "bar"), .basis = BASIS_NOMINAL_PRESSURE
#define PRESSURE I16(0, FULL_SCALE), OF_NOMINAL
#define NAME_TEXT TEXT(15)

/* The value that must be written to start a drastic action. */
#define KEY 0x5555

static const struct choice bit_rates[] = {
    {10, "10k"},   {20, "20k"},   {50, "50k"},     {125, "125k"}, {250, "250k"},
    {500, "500k"}, {615, "615k"}, {1000, "1000k"}, {0, NULL},
};

static const struct choice command_sources[] = {
    {0, "bus"}, {1, "win-ped"}, {2, "analog"}, {3, "call-up"}, {0, NULL},
};

static const struct choice set_sources[] = {
    {0, "bus"}, {1, "win-ped"}, {2, "di1-di2"}, {3, "di1-ai1"}, {0, NULL},
};

static const struct choice transmissions[] = {{0, "synchronous"}, {1, "asynchronous"}, {0, NULL}};
static const struct choice byte_orders[] = {{0, "high-first"}, {1, "low-first"}, {0, NULL}};
static const struct choice roles[] = {{0, "master"}, {1, "slave"}, {0, NULL}};
static const struct choice on_or_off[] = {{0, "on"}, {KEY, "off"}, {0, NULL}};
static const struct choice reset[] = {{KEY, "reset"}, {0, NULL}};

static const struct choice any_signal[] = {
    {0, "hm16"},  {1, "0.5-5V"}, {2, "1-10V"},   {3, "4-20mA"}, {4, "0-5V"},
    {5, "0-10V"}, {6, "0-20mA"}, {7, "0.1-10V"}, {0, NULL},
};

static const struct choice ten_volt_signal[] = {
    {2, "1-10V"},
    {5, "0-10V"},
    {7, "0.1-10V"},
    {0, NULL},
};

static const struct choice calibration_states[] = {
    {0x0000, "ok"},
    {0x0001, "running"},
    {0x0002, "another-is-running"},
    {0x0004, "stopped"},
    {0x0008, "points-not-ascending"},
    {0x0010, "is-slave"},
    {0x1000, "out-of-tolerance"},
    {0x2000, "unsteady"},
    {0x4000, "wrong-pressure"},
    {0x8000, "swivel-sensor-broken"},
    {0, NULL},
};

static const struct choice status_bits[] = {
    {0x01, "power-limited"},         {0x02, "slave"},
    {0x04, "master-slave"},          {0x08, "pressure-control"},
    {0x40, "swivel-controller-off"}, {0, NULL},
};

static const struct choice control_bits[] = {
    {0x01, "stop-calibration"},
    {0x02, "changeover"},
    {0x04, "master-slave"},
    {0x08, "leakage-compensation"},
    {0x10, "set-bit-0"},
    {0x20, "set-bit-1"},
    {0x40, "set-bit-2"},
    {0x80, "set-bit-3"},
    {0, NULL},
};

static const struct choice changeover_bits[] = {
    {0x01, "by-message"},
    {0x02, "by-pressure"},
    {0x04, "not-enabled"},
    {0, NULL},
};

static const struct parameter rows[] = {
#include "device/family/rexroth_sydfec/dictionary_device.inc"

#include "device/family/rexroth_sydfec/dictionary_functions.inc"

#include "device/family/rexroth_sydfec/dictionary_sets.inc"

#include "device/family/rexroth_sydfec/dictionary_fallback.inc"
};

const struct dictionary dictionary_rexroth_sydfec = {rows, ARRAY_LENGTH(rows), .variant = 1};
