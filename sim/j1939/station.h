/* The private state of a simulated J1939 device, shared by its services and the families. */
#ifndef SIM_J1939_STATION_H
#define SIM_J1939_STATION_H

#include "sim/model.h"

#define SIM_NULL_ADDRESS 254
#define SIM_GLOBAL_ADDRESS 255

#define SIM_PGN_ACKNOWLEDGEMENT 0xE800U
#define SIM_PGN_REQUEST 0xEA00U
#define SIM_PGN_TRANSPORT_DATA 0xEB00U
#define SIM_PGN_TRANSPORT_CONTROL 0xEC00U
#define SIM_PGN_ADDRESS_CLAIM 0xEE00U
#define SIM_PGN_DM1 0xFECAU
#define SIM_PGN_DM2 0xFECBU
#define SIM_PGN_DM3 0xFECCU
#define SIM_PGN_COMMANDED_ADDRESS 0xFED8U
#define SIM_PGN_MASK 0xFFFFFFU /* as a request or a transport message carries it */

#define SIM_CONTROL_PRIORITY 3U
#define SIM_DEFAULT_PRIORITY 6U
#define SIM_TRANSPORT_PRIORITY 7U

#define SIM_LAMP_AMBER 0x04U
#define SIM_LAMP_RED 0x10U

/* Two bytes for the lamps, and four for each trouble code. */
#define SIM_MAX_PAYLOAD (2 + 4 * SIM_MAX_ERRORS)

enum sim_acknowledgement {
    SIM_ACK = 0,
    SIM_NACK = 1,
    SIM_BUSY = 3,
};

struct sim_message {
    uint32_t pgn;
    uint8_t source;
    uint8_t destination; /* global for a PGN that has none */
    uint8_t length;
    uint64_t bits; /* the first byte lowest */
};

struct sim_payload {
    uint32_t pgn;
    size_t size;
    uint8_t bytes[SIM_MAX_PAYLOAD];
};

struct sim_j1939_family {
    uint8_t first_address; /* that of valve 0, if its address follows from its number; or 0 */
    /*
     * It has only what the PVE-CI's manual lists: DM1 with its most urgent fault and only while one
     * is active, no request for DM1, no acknowledgements and no RTS/CTS.
     */
    bool is_minimal;
    uint64_t (*name)(const struct sim_device *device);
    void (*start)(struct sim_device *device);
    /* Takes a message that the station does not handle itself. False if the device ignores it. */
    bool (*receive)(struct sim_device *device, const struct sim_message *message);
};

/* A long message on its way out. */
struct sim_transfer {
    int64_t due_us; /* of a BAM's next packet, or of a connection's timeout; NEVER while idle */
    uint8_t destination;
    unsigned packets_sent; /* BAM */
    struct sim_payload payload;
};

struct sim_diagnostics {
    uint32_t shown;    /* the errors in the last DM1, as in struct sim_errors */
    int64_t repeat_us; /* the next DM1, or NEVER */
    bool owes_dm1;     /* each waits for the end of a BAM */
    bool owes_dm2;
    /* The log outlasts a boot. The oldest entry comes first. */
    size_t log_count;
    struct sim_log_entry {
        uint32_t code;
        uint8_t lamp;
        uint8_t occurrences;
    } log[SIM_MAX_ERRORS];
};

/* What the referee knows of the other stations' addresses. */
struct sim_claims {
    uint64_t frames_missed;   /* the device's count when this record was begun */
    int64_t answers_until_us; /* a claim may be an old one, repeated on request */
    struct sim_claim {
        enum {
            SIM_CLAIM_UNHEARD,
            SIM_CLAIM_PRESUMED, /* it may have been made while the device could not hear */
            SIM_CLAIM_MADE,
            SIM_CLAIM_GIVEN_UP,
        } state;
        uint64_t name;
        int64_t made_us;
    } sources[SIM_GLOBAL_ADDRESS + 1];
};

/* A commanded address on its way in. */
struct sim_commanded {
    unsigned next_packet; /* 0 while there is none */
    uint8_t source;
    int64_t heard_us;
    uint64_t name;
};

struct sim_station {
    struct sim_commanded commanded;
    bool lost_address; /* until its next boot */
    struct sim_transfer broadcast;
    struct sim_transfer connection;
    struct sim_diagnostics diagnostics;
    struct sim_claims claims;
};

extern const struct sim_protocol sim_j1939;

/* station.c */
bool sim_station_can_be(const struct sim_j1939_family *family, uint8_t address,
                        uint8_t valve_number);
/* Sends 8 bytes. For a PGN that has a destination, that is added to `pgn`. */
void sim_station_send(struct sim_device *device, unsigned priority, uint32_t pgn, uint64_t bits);
/* Sends nothing for a global request, which is never acknowledged. */
void sim_station_acknowledge(struct sim_device *device, const struct sim_message *request,
                             enum sim_acknowledgement answer);
/* Reports a wrong length to the referee, and returns whether there are enough bytes. */
bool sim_station_check_length(struct sim_device *device, const struct sim_message *message,
                              unsigned length);

/* commanded.c. Hears transport messages, and reboots at a new address. */
void sim_commanded_receive(struct sim_device *device, const struct sim_message *message);

/* claims.c */
void sim_claims_judge(struct sim_device *device, const struct sim_message *message);

/* transport.c. The two that send are false, and do nothing, while an earlier message is in the way.
 */
void sim_transport_start(struct sim_device *device);
bool sim_transport_broadcast(struct sim_device *device, const struct sim_payload *payload);
bool sim_transport_send_to(struct sim_device *device, const struct sim_payload *payload,
                           uint8_t destination);
void sim_transport_receive(struct sim_device *device, const struct sim_message *message);
void sim_transport_expire(struct sim_device *device);

/* diagnostics.c */
void sim_diagnostics_start(struct sim_device *device);
void sim_diagnostics_log(struct sim_device *device,
                         const struct sim_error_kind *error); /* or NULL */
/* False if the request is for something else. */
bool sim_diagnostics_answer(struct sim_device *device, const struct sim_message *request);
/* Sends what has changed, is due, or has had to wait. */
void sim_diagnostics_send(struct sim_device *device);

#endif
