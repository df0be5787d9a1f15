/* Whether a device is the one that its EDS describes, and the error codes that all may send. */
#include "device/family/generic/generic.h"
#include "eds/eds.h"

const struct device_error generic_errors[GENERIC_ERROR_COUNT] = {
    {0x1000, CLASS_OTHER, ERROR_FAULT, "General error"},
    {0x2000, CLASS_SUPPLY, ERROR_FAULT, "Current error"},
    {0x2100, CLASS_SUPPLY, ERROR_FAULT, "Current error at an input"},
    {0x2300, CLASS_SUPPLY, ERROR_FAULT, "Current error at an output"},
    {0x3000, CLASS_SUPPLY, ERROR_FAULT, "Voltage error"},
    {0x3100, CLASS_SUPPLY, ERROR_FAULT, "Supply voltage error"},
    {0x3200, CLASS_SUPPLY, ERROR_FAULT, "Internal voltage error"},
    {0x3411, CLASS_SUPPLY, ERROR_FAULT, "Supply voltage too high"},
    {0x3412, CLASS_SUPPLY, ERROR_FAULT, "Supply voltage too low"},
    {0x4000, CLASS_TEMPERATURE, ERROR_FAULT, "Temperature error"},
    {0x4100, CLASS_TEMPERATURE, ERROR_FAULT, "Ambient temperature error"},
    {0x4200, CLASS_TEMPERATURE, ERROR_FAULT, "Device temperature error"},
    {0x5000, CLASS_OTHER, ERROR_FAULT, "Hardware error"},
    {0x5030, CLASS_SENSOR, ERROR_FAULT, "Sensor error"},
    {0x5230, CLASS_SENSOR, ERROR_FAULT, "Sensor error"},
    {0x6000, CLASS_SOFTWARE, ERROR_FAULT, "Software error"},
    {0x6100, CLASS_SOFTWARE, ERROR_FAULT, "Internal software error"},
    {0x6300, CLASS_SOFTWARE, ERROR_FAULT, "Data set error"},
    {0x8000, CLASS_OTHER, ERROR_FAULT, "Monitoring error"},
    {0x8100, CLASS_COMMUNICATION, ERROR_WATCHDOG, "Communication error"},
    {0x8110, CLASS_COMMUNICATION, ERROR_FAULT, "CAN overrun: frames were lost"},
    {0x8120, CLASS_COMMUNICATION, ERROR_FAULT, "CAN is error passive"},
    {0x8130, CLASS_COMMUNICATION, ERROR_WATCHDOG, "Life guarding or heartbeat failed"},
    {0x8140, CLASS_COMMUNICATION, ERROR_FAULT, "Recovered from bus-off"},
    {0x8210, CLASS_COMMUNICATION, ERROR_FAULT, "A PDO was too short"},
    {0x8220, CLASS_COMMUNICATION, ERROR_FAULT, "A PDO was too long"},
    {0x8250, CLASS_COMMUNICATION, ERROR_WATCHDOG, "RPDO timeout"},
    {0x8300, CLASS_CONTROL, ERROR_FAULT, "Control loop error"},
    {0x9000, CLASS_OTHER, ERROR_FAULT, "External error"},
    {0xFF00, CLASS_OTHER, ERROR_FAULT, "Error of the vendor's own"},
};

static bool differs(uint32_t expected, uint32_t found)
{
    return expected != 0 && found != 0 && expected != found;
}

static void check_identity(struct setup *setup)
{
    const struct eds *eds = generic_spec_of(setup->spec)->eds;
    const struct identity *identity = &setup->facts.identity;
    uint32_t product = eds_product_code(eds);
    if (eds != NULL &&
        (differs(eds->identity.vendor, identity->vendor) || differs(product, identity->product))) {
        setup_reject(setup, CLASS_WRONG_DEVICE,
                     "It has vendor 0x%08X and product 0x%08X, but its eds is for 0x%08X and "
                     "0x%08X; check the file and the address",
                     identity->vendor, identity->product, eds->identity.vendor, product);
    }
}

const struct boot_step generic_steps_identity[] = {
    {"identity", .conclude = check_identity},
    {.name = NULL},
};
