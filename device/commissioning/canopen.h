/* The steps that the procedures on CANopen share. For this folder only. */
#ifndef DEVICE_COMMISSIONING_CANOPEN_H
#define DEVICE_COMMISSIONING_CANOPEN_H

#include "device/commissioning/run.h"

#define NMT_STOP 0x02
#define NMT_RESET_NODE 0x81

/* ---- canopen_node.c: the node at `run->address` ---- */

/* The outcome of a read is for target_number, and that of either for target_check. */
enum step_result target_read(struct run *run, uint16_t index, uint8_t sub);
enum step_result target_write(struct run *run, uint16_t index, uint8_t sub, size_t size,
                              uint32_t value);
uint32_t target_number(const struct run *run, size_t size);
step_action target_check;

/* Writes four letters that make the device act, such as "save". */
enum step_result target_write_signature(struct run *run, uint16_t index, uint8_t sub,
                                        const char *signature);

struct frame canopen_nmt_frame(uint8_t command, uint8_t node_id);

/* A boot-up message from `run->address`, or from the order's new address. */
frame_test target_has_booted;

/* Sends the reset, and waits for the boot-up message. */
step_action target_reset;

/* The same, and then fails unless the node answers. */
extern const struct step target_restarting[];

/* Fails unless the node answers within the time of a boot. */
extern const struct step target_awaiting[];

/* ---- canopen_scan.c ---- */

/* Counts, in `run->presences`, the devices that answer at `run->address`. */
extern const struct step canopen_probing[];

/* The same for every address that no driver asks. */
extern const struct step canopen_sweeping[];

/* Adds a find for each device without a node id. */
extern const struct step canopen_finding_unaddressed[];

extern const struct step canopen_scanning[];
extern const struct step canopen_scanning_bitrates[];

/* ---- canopen_identify.c ---- */

/* Fills in `run->found` with whatever the node at `run->address` tells. */
extern const struct step canopen_identifying[];

/* The same, but fails unless exactly one device answers there. */
extern const struct step canopen_recognising[];

/* From the order to a recognised device that is off, and out of its driver's hands. */
extern const struct step canopen_taking_target[];

bool found_pve_ci(const struct run *run);
bool found_sydfec(const struct run *run);
bool found_rexroth_valve(const struct run *run);

/* ---- canopen_store.c ---- */

step_action canopen_pause_for_eeprom;
extern const struct step canopen_saving[];     /* 0x1010, and the pause after it */
extern const struct step canopen_realigning[]; /* the PVE-CI's use case 6 */

extern const struct step canopen_storing[];
extern const struct step canopen_restoring[];
extern const struct step canopen_restarting[];
extern const struct step canopen_aligning[];

/* ---- canopen_lss.c ---- */

/* Fails unless the device is alone on its bus. */
extern const struct step lss_checking_alone[];

/* Stops the device and brings it into the configuration state, by the order's method. */
extern const struct step lss_entering[];

bool lss_is_global(const struct run *run);
bool lss_is_selective(const struct run *run);
enum step_result lss_ask(struct run *run, struct frame request);
step_action lss_check;
step_action lss_ask_to_store;
extern const struct step lss_leaving[];

extern const struct step canopen_cleanup[];

/* ---- canopen_address.c, canopen_bitrate.c and pve_ci.c ---- */

extern const struct step canopen_readdressing[];
extern const struct step canopen_changing_bitrate[];

step_action pve_ci_require;
extern const struct step pve_ci_remapping[];
extern const struct step pve_ci_setting_transmission[];
extern const struct step pve_ci_setting_consumer[];
extern const struct step pve_ci_clearing_counters[];

#endif
