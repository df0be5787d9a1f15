/* What the Rexroth IFB-P and IAC-P valves have in common on CANopen and on PROFIBUS. */
#ifndef DEVICE_FAMILY_REXROTH_VALVE_REXROTH_H
#define DEVICE_FAMILY_REXROTH_VALVE_REXROTH_H

#include "device/family.h"
#include "device/family/rexroth_valve/settings.h"
#include "device/scale.h"
#include "valve/valve.h"

#define REXROTH_CONTROL_ENABLE 0x0007U
#define REXROTH_CONTROL_RESET 0x0008U

#define REXROTH_LOCAL_CONTROL_OFF 0
#define REXROTH_DEVICE_MODE_BUS 1

#define REXROTH_DP_IDENT 0x0109

/* A command's option on PROFIBUS: the pressure controller stays off. */
#define OPTION_NO_PRESSURE 0x01U

/* The objects that bound its commands. The references do so on PROFIBUS only. */
#define REXROTH_SENSOR_RANGE 0x4220
#define REXROTH_PRESSURE_REFERENCE 0x6391
#define REXROTH_FLOW_REFERENCE_A 0x4400
#define REXROTH_FLOW_REFERENCE_B 0x4401

/* Narrows a range to the value of one of them. 0 means unreadable, and only gives a warning. */
void rexroth_take_bound(const struct valve_spec *spec, struct device_facts *facts, uint16_t index,
                        uint32_t number);

/* The scale of a value, counted from 0. */
struct scale rexroth_scale(const struct valve_type *type, size_t value);

/* Fills in what follows from its `status_word`. */
void rexroth_read_status(struct feedback *feedback);

/* NULL if its manual has no such code. */
const struct device_error *rexroth_error(uint32_t code);

enum rexroth_type {
    REXROTH_IFB,
    REXROTH_IAC_PQ,
    REXROTH_IAC_FLOW,
    REXROTH_IAC_AXIS
};

extern const struct valve_type rexroth_types[];
extern const struct valve_type rexroth_axis_on_dp;
extern const struct commissioning_hooks rexroth_commissioning;
extern const struct canopen_family rexroth_canopen;
extern const struct profibus_family rexroth_profibus;
extern const struct family_keys rexroth_keys;

/* These four share their rows. */
extern const struct dictionary dictionary_rexroth_ifb;
extern const struct dictionary dictionary_rexroth_iac_pq;
extern const struct dictionary dictionary_rexroth_iac_flow;
extern const struct dictionary dictionary_rexroth_iac_axis;

static inline bool rexroth_is(const struct valve_type *type, enum rexroth_type which)
{
    return type->number == rexroth_types[which].number;
}

/* The telegram after it is the same without the parameter channel. */
static inline unsigned rexroth_usual_telegram(const struct valve_type *type)
{
    return rexroth_is(type, REXROTH_IFB) ? 3 : 5;
}

struct setting;
struct valve_keys;

/* Sets the configuration, and the user parameters unless `dp` has some. False after a mistake. */
bool rexroth_read_gsd(const struct valve_keys *keys, const struct setting *file,
                      const struct setting *module, struct dp_spec *dp);

/* The type that has this control mode (object 0x6043), or NULL. */
const struct valve_type *rexroth_type_of_mode(int mode);

#endif
