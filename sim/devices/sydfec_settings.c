/* The settings of a SYDFEC that are more than a number in a range. */
#include "sim/devices/sydfec.h"

#define BITRATE_OBJECT 0x5B00
#define SET_CHOICE_OBJECT 0x5209
#define INPUTS_OBJECT 0x5709
#define SWITCH_POSITIONS 16
#define BITS_PER_KBIT 1000

enum input {
    INPUT_DI1 = 1,
    INPUT_DI2,
    INPUT_AI1,
};

enum set_source {
    SET_FROM_BUS,
    SET_FROM_PC,
    SET_FROM_DI1_DI2,
};

bool sydfec_takes_address(unsigned address)
{
    return address >= 1 && address <= SWITCH_POSITIONS;
}

bool sydfec_takes_bitrate(uint32_t bitrate)
{
    static const uint32_t kbits[] = {10, 20, 50, 125, 250, 500, 615, 1000};
    for (size_t i = 0; i < ARRAY_LENGTH(kbits); i++) {
        if (kbits[i] * BITS_PER_KBIT == bitrate) {
            return true;
        }
    }
    return false;
}

void sydfec_show_settings(struct sim_device *device)
{
    sim_keep(device, BITRATE_OBJECT, 0, device->stored_bitrate / BITS_PER_KBIT);
}

void sydfec_kept(struct sim_device *device, const struct sim_object *object)
{
    if (object->row->index == BITRATE_OBJECT) {
        device->stored_bitrate = (uint32_t)object->saved * BITS_PER_KBIT;
    }
}

bool sydfec_is_valid(const struct sim_row *row, int64_t value)
{
    switch (row->index) {
    case 0x5223:
    case 0x5224:
        /* Inputs 3 and 4 take only the transducer types that end at 10 V. */
        return row->sub != 1 || value == 2 || value == 5 || value == 7;
    case 0x52FF:
        return value == SYDFEC_KEY;
    case 0x5310:
        return value == SYDFEC_KEY || value == 0;
    case BITRATE_OBJECT:
        return sydfec_takes_bitrate((uint32_t)value * BITS_PER_KBIT);
    default:
        return true;
    }
}

static unsigned number_at_inputs(const struct sim_device *device, enum input high)
{
    return (sim_get(device, INPUTS_OBJECT, INPUT_DI1) != 0 ? 1U : 0U) +
           (sim_get(device, INPUTS_OBJECT, (uint8_t)high) != 0 ? 2U : 0U);
}

uint8_t sydfec_call_up_sub(const struct sim_device *device)
{
    unsigned number = number_at_inputs(device, INPUT_AI1);
    return (uint8_t)(number == 0 ? 0 : 2 * number + 1);
}

int64_t sydfec_parameter_set(const struct sim_device *device)
{
    int64_t source = sim_get(device, SET_CHOICE_OBJECT, 1);
    if (source == SET_FROM_BUS) {
        return device->decision.control_word >> 4;
    }
    if (source == SET_FROM_PC) {
        return sim_get(device, SET_CHOICE_OBJECT, 2);
    }
    return number_at_inputs(device, source == SET_FROM_DI1_DI2 ? INPUT_DI2 : INPUT_AI1);
}
