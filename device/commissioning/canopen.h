/* The steps that the procedures on CANopen share. The families' hooks may use them too. */
#ifndef DEVICE_COMMISSIONING_CANOPEN_H
#define DEVICE_COMMISSIONING_CANOPEN_H

#include "device/commissioning/run.h"

#define NMT_STOP 0x02
#define NMT_RESET_NODE 0x81

/* Some devices go on writing their EEPROM for 500 ms after their answer. */
#define EEPROM_PAUSE_MS 550

#define DEFAULTS_RESTORED "has restarted with its default settings"

/* ---- canopen.c: the target, which is the node at `run->address` ---- */

/* Afterwards target_number gives what was read, and target_check ends the procedure on an error. */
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
step_action target_note_reset;

/* Resets the node, and fails unless it answers afterwards. */
extern const struct step target_restarting[];

/* Fails unless the node answers within the time of a boot. */
extern const struct step target_awaiting[];

extern const struct step canopen_saving[]; /* 0x1010, and the pause after it */
step_action canopen_confirm_defaults;
step_action canopen_load_defaults;

/* ---- canopen_scan.c ---- */

/* Counts, in `run->presences`, the devices that answer at `run->address`. */
extern const struct step canopen_probing[];

/* The same for every address that no driver asks. */
extern const struct step canopen_sweeping[];

/* Adds each device without a node id to the report. */
extern const struct step canopen_finding_unaddressed[];

extern const struct step canopen_scanning[];
extern const struct step canopen_scanning_bitrates[];

/* Fills in `run->found` with whatever the node at `run->address` tells. */
extern const struct step canopen_identifying[];

/* The same, but fails unless exactly one device answers there. */
extern const struct step canopen_recognising[];

/* Reserves the order's valve, pauses its driver, and recognises the device. */
extern const struct step canopen_taking_target[];

/* ---- canopen_lss.c ---- */

/* Fails unless the device is alone on its bus. */
extern const struct step lss_checking_alone[];

/* Stops the device and brings it into the configuration state, by the order's method. */
extern const struct step lss_entering[];

bool lss_is_global(const struct run *run);
enum step_result lss_ask(struct run *run, struct frame request);
step_action lss_check;
step_action lss_ask_to_store;
extern const struct step lss_leaving[];

extern const struct step canopen_cleanup[];

/* ---- canopen_address.c and canopen_bitrate.c ---- */

extern const struct step canopen_readdressing[];
extern const struct step canopen_changing_bitrate[];

/* Restarts a device that has stored the ordered node id, and fails unless it comes back with it. */
extern const struct step canopen_restarting_as_new[];

/* Writes the bit rate's code to the object that the family's hooks name. */
extern const struct step canopen_writing_bitrate[];

#endif
