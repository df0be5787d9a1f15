/* Whether a device may be given a COB-ID or a node id as a parameter. */
#ifndef DEVICE_CANOPEN_IDENTIFIERS_H
#define DEVICE_CANOPEN_IDENTIFIERS_H

#include "device/canopen/device.h"

/* True, with the reason, if the write would make it obey another node's frames, or command one. */
bool identifiers_clash(const struct device *device, const struct job_step *step, char *why,
                       size_t size);

#endif
