/* The Danfoss PVEA-CI and PVEO-CI Series 6 on J1939, after BC163786485206. */
#include "base/array.h"
#include "device/family/danfoss_pve/pve.h"
#include "device/j1939/family.h"

/* Where the CANopen variant has the same error, the class and the text are the same. */
static const struct device_error errors[] = {
    {0x030273, CLASS_SUPPLY, ERROR_FAULT, "Supply voltage too high"},
    {0x040273, CLASS_SUPPLY, ERROR_FAULT, "Supply voltage too low"},
    {0x878FEC, CLASS_CONTROL, ERROR_FAULT, "Spool not at its set-point"},
    {0x878FEE, CLASS_CONTROL, ERROR_FAULT, "Float not reached"},
    {0x8B8FFA, CLASS_OTHER, ERROR_FAULT, "Internal error"},
    {0x938FD7, CLASS_COMMUNICATION, ERROR_FAULT, "CAN bus error"},
    {0x938FE9, CLASS_COMMUNICATION, ERROR_WATCHDOG, "Set-point timeout"},
    /* The manual's two tables give different codes for it. */
    {0x908FF1, CLASS_TEMPERATURE, ERROR_FAULT, "Temperature above 120 °C"},
    {0xE0F185, CLASS_TEMPERATURE, ERROR_FAULT, "Temperature above 120 °C"},
};

const struct j1939_family danfoss_pve_ci_j1939 = {
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .manufacturer = 57,
    .shows_one_fault = true,
    .has_emergency_stop = true,
    .uds_mask = 0x1FC00000U,
    .uds_id = 0x1BC00000U,
};
