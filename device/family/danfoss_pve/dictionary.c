/*
 * Danfoss PVE-CI on CANopen: BC163786485206. The manual states few data types; the others follow
 * CiA 301 and CiA 408, or the printed range.
 */
#include "device/dictionary_rows.h"
#include "device/family/danfoss_pve/pve.h"

#define FULL_SCALE 16384
#define SIGNATURE_CLEAR_COUNTERS 0x73646B70

static const struct choice clear_counters[] = {{SIGNATURE_CLEAR_COUNTERS, "clear"}, {0, NULL}};
static const struct choice event_driven[] = {{255, "event"}, {0, NULL}};
static const struct choice in_float[] = {{32767, "float"}, {0, NULL}};
static const struct choice device_modes[] = {{1, "bus"}, {2, "hand"}, {0, NULL}};

static const struct choice control_bits[] = {
    {0x1, "disabled"}, {0x2, "hold"}, {0x4, "active"}, {0x8, "reset-fault"}, {0, NULL},
};

static const struct choice status_bits[] = {
    {0x1, "disabled"}, {0x2, "hold"}, {0x4, "active"}, {0x8, "ready"}, {0, NULL},
};

static const struct parameter rows[] = {
#include "device/family/danfoss_pve/dictionary.inc"
};

const struct dictionary dictionary_danfoss_pve_ci = {rows, ARRAY_LENGTH(rows), .variant = 1};
