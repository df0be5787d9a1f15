#include "device/commissioning/canopen.h"

#include "device/drivers.h"

const struct procedure_set canopen_procedures = {
    .scripts =
        {
            [PROCEDURE_SCAN] = canopen_scanning,
            [PROCEDURE_SCAN_BITRATES] = canopen_scanning_bitrates,
            [PROCEDURE_ADDRESS] = canopen_readdressing,
            [PROCEDURE_BITRATE] = canopen_changing_bitrate,
            [PROCEDURE_STORE] = canopen_storing,
            [PROCEDURE_RESTORE_DEFAULTS] = canopen_restoring,
            [PROCEDURE_RESTART] = canopen_restarting,
            [PROCEDURE_ALIGN_IDS] = canopen_aligning,
            [PROCEDURE_PDO_LAYOUT] = pve_ci_remapping,
            [PROCEDURE_TRANSMISSION] = pve_ci_setting_transmission,
            [PROCEDURE_EMERGENCY_CONSUMER] = pve_ci_setting_consumer,
            [PROCEDURE_CLEAR_COUNTERS] = pve_ci_clearing_counters,
            [PROCEDURE_UDS_READ] = uds_reading,
            [PROCEDURE_UDS_WRITE] = uds_writing,
            [PROCEDURE_UDS_IDENTIFY] = uds_identifying,
        },
    .unsupported_text = "CANopen has no such procedure",
    .cleanup = canopen_cleanup,
};
