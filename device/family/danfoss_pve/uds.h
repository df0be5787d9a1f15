/* The PVE-CI's procedures that use UDS. */
#ifndef DEVICE_FAMILY_DANFOSS_PVE_UDS_H
#define DEVICE_FAMILY_DANFOSS_PVE_UDS_H

#include "device/commissioning/run.h"

extern const struct step pve_uds_reading[];
extern const struct step pve_uds_writing[];
extern const struct step pve_uds_identifying[];
extern const struct step pve_uds_writing_address[];

#endif
