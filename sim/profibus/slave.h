/* A Rexroth valve with a PROFIBUS DP interface in place of its CANopen one (RE 29015-02-Z). */
#ifndef SIM_PROFIBUS_SLAVE_H
#define SIM_PROFIBUS_SLAVE_H

#include "sim/canopen/node.h"
#include "sim/profibus/line.h"

#define SIM_CHANNEL_BYTES 8
#define SIM_NO_MASTER 0xFF

enum sim_dp_state {
    SIM_WAITS_FOR_PARAMETERS,
    SIM_WAITS_FOR_CONFIGURATION,
    SIM_EXCHANGES_DATA,
};

/* The state that a boot clears. */
struct sim_dp_session {
    enum sim_dp_state state;
    uint8_t master;
    uint8_t fault_bits; /* bits of the diagnosis's first byte */
    uint8_t groups;
    int64_t watchdog_us; /* 0 while it is off */
    int64_t heard_us;
    bool has_dpv1;
    bool is_cleared;
    bool has_new_diagnosis; /* its diagnosis has changed since it was read */

    bool knows_count_bit;
    bool count_bit;
    uint8_t last_asker;
    struct sim_bytes last_reply;

    uint8_t channel_request[SIM_CHANNEL_BYTES];
    uint8_t channel_reply[SIM_CHANNEL_BYTES];
    size_t acyclic_size; /* of a DP-V1 answer that waits to be polled */
    uint8_t acyclic[SIM_TELEGRAM_BYTES];
};

struct sim_slave {
    /* Copies of the CANopen valve's, with the protocol and the error reports changed. */
    struct sim_type type;
    struct sim_family family;
    unsigned telegram;
    struct sim_dp_session session;
};

/* slave.c. False if it is no Rexroth valve, if the telegram does not suit it, or out of memory. */
bool sim_slave_fit(struct sim_device *device, unsigned telegram);
void sim_slave_receive(struct sim_device *device, const struct sim_telegram *request,
                       struct sim_line *line);

/* process.c: the standard telegrams */
size_t sim_process_size(const struct sim_slave *slave);
size_t sim_process_configuration(const struct sim_slave *slave, uint8_t *out);
void sim_process_read_inputs(struct sim_device *device, uint8_t *out);
void sim_process_take_outputs(struct sim_device *device, const uint8_t *outputs);
void sim_process_clear_outputs(struct sim_device *device);

/* parameters.c. Each leaves its answer in the session. */
void sim_parameters_serve_channel(struct sim_device *device, const uint8_t *request);
void sim_parameters_serve_dpv1(struct sim_device *device, const uint8_t *request, size_t size);

#endif
