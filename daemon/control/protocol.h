/*
 * What valvectl and the daemon say to each other on the Unix socket. Each request is a JSON object
 * on one line, and gets one such line as its reply, in order:
 *
 *   {"command":"reset","valve":"boom"}
 *   {"ok":false,"error":"boom is still in fault: Supply voltage too low"}
 *
 * A refusal has "usage":true if the request could not be right in any state of the plant.
 *
 *   command    arguments                          reply
 *   status     [valve]                            gateway, buses, valves
 *   errors     [valve] [active] [before] [count]  events, and `next` as the next page's `before`
 *   clear-log  valve                              text, and `outcome` even with a refusal
 *   reset      valve                              text, and saved if it had a fault
 *   stop                                          text, all_stop, saved, unconfirmed
 *   release                                       text, all_stop, saved
 *   jog        valve [mode] [values] [options]    valve; `values` is an array, or an object
 *   jog-feed                                      valve, or why the jog has ended
 *   jog-end                                       valve
 *
 *   procedure  name, and valve or bus [address]   text, outcome, [step] [advice] [records]
 *              [value] [via] [at] [serial]        A scan gives buses and configuration.
 *              [data] [confirmed]                 The names are those of valve/procedure.h.
 *
 *   dictionary valve                              name, type, state, identity, parameters, omitted
 *   parameter  valve name                         name, object, value, unit, raw, text, outcome
 *              ... value [form] [nominal_bar]     the same, once written, and notes
 *              ... value compare [restoring]      the same as read, and wanted, differs
 *   sdo        valve object [value [type]]        object, bytes, text, outcome
 *
 *   trace                                         buses, valves, config, state_dir, wall_offset_us
 *   frames     bus place                          frames, missed, and the next page's place
 *
 *   calibrate  valve                              calibrations
 *   calibrate  valve name [arguments] [confirmed] as calibrate-feed; only a plan if unconfirmed
 *   calibrate-feed                                done, calibration, pressure, seconds, results
 *
 * A jog belongs to its connection, and ends with it. So does a calibration.
 */
#ifndef DAEMON_CONTROL_PROTOCOL_H
#define DAEMON_CONTROL_PROTOCOL_H

#define CONTROL_DEFAULT_SOCKET "/run/valvegate/control.sock"

/* In bytes, with the line feed. */
#define CONTROL_MAX_REQUEST 4096

/* One more client replaces the one that has been silent longest, unless that one jogs. */
#define CONTROL_MAX_CLIENTS 32
#define CONTROL_MAX_JOGS 16

#define CONTROL_PAGE_EVENTS 200
#define CONTROL_PAGE_FRAMES 2048

/* The daemon answers within this time, unless the command has a longer one. */
#define CONTROL_TIMEOUT_MS 3000
#define CONTROL_RESET_TIMEOUT_MS 10000

/* A job may have to wait for its device to be set up again. */
#define CONTROL_JOB_TIMEOUT_MS 15000

/* A scan of a full bus at 10 kbit/s takes minutes. */
#define CONTROL_PROCEDURE_TIMEOUT_MS 600000

/* Ten digits show every value, and none of the noise of its binary form. */
#define CONTROL_JSON_FORMAT (JSON_COMPACT | JSON_REAL_PRECISION(10))

#endif
