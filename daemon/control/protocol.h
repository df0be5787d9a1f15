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
 *   reset      valve                              text
 *   stop                                          text, all_stop
 *   release                                       text, all_stop
 *   procedure  name, and valve or bus [address]   text, outcome, [step] [advice] [records]; a scan
 *              [value] [via] [at] [serial] [data] gives buses and configuration. The names are
 * those [confirmed]                        of valve/procedure.h jog        valve [mode] [values]
 * [options]    valve; `values` is an array, or an object by name jog-feed valve, or why the jog has
 * ended jog-end                                       valve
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

/* One more takes the place of the one that has been silent longest, unless that one jogs. */
#define CONTROL_MAX_CLIENTS 32
#define CONTROL_MAX_JOGS 16

#define CONTROL_PAGE_EVENTS 200

/* The daemon answers within this time, except to reset and clear-log. */
#define CONTROL_PATIENCE_MS 3000
#define CONTROL_RESET_PATIENCE_MS 10000

/* A scan of a full bus at 10 kbit/s takes minutes. */
#define CONTROL_PROCEDURE_PATIENCE_MS 600000

/* Ten digits show every value, and none of the noise of its binary form. */
#define CONTROL_JSON_FORMAT (JSON_COMPACT | JSON_REAL_PRECISION(10))

#endif
