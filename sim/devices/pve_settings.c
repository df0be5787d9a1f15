/* The addresses, bit rates and serial number of a PVE-CI on CANopen. */
#include "base/text.h"
#include "sim/devices/types.h"

#include <inttypes.h>

#define SERIAL_TEXT_OBJECT 0x6052

bool sim_pve_takes_address(unsigned address)
{
    return (address >= 1 && address <= SIM_MAX_NODE_ID) || address == SIM_NO_ADDRESS;
}

bool sim_pve_takes_bitrate(uint32_t bitrate)
{
    return bitrate == 125000 || bitrate == 250000 || bitrate == 500000;
}

void sim_pve_show_settings(struct sim_device *device)
{
    struct sim_object *serial =
        sim_dictionary_find(&device->node->dictionary, SERIAL_TEXT_OBJECT, 0);
    text_format(serial->saved_text, SIM_TEXT_SIZE, "%" PRId64,
                sim_get(device, SIM_IDENTITY_OBJECT, 4));
}
