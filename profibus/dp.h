/* The contents of the PROFIBUS DP services: diagnosis, parameters and configuration. */
#ifndef PROFIBUS_DP_H
#define PROFIBUS_DP_H

#include "profibus/telegram.h"

enum sap {
    SAP_ACYCLIC = 51,
    SAP_GLOBAL_CONTROL = 58,
    SAP_GET_CFG = 59,
    SAP_DIAGNOSIS = 60,
    SAP_SET_PRM = 61,
    SAP_CHK_CFG = 62,
    SAP_MASTER = 62, /* the source of all but the acyclic ones */
};

#define DP_MAX_DATA 244
#define DP_NO_MASTER 0xFF
#define DP_MAX_WATCHDOG_MS (255 * 255 * 10)

/* The first bytes of a DP-V1 slave's user parameters, and the bit that switches DP-V1 on. */
#define DPV1_STATUS_BYTES 3
#define DPV1_ENABLE 0x80U

/* The first two bytes of a diagnosis, high byte first. */
#define DIAGNOSIS_NOT_READY 0x0200U
#define DIAGNOSIS_CFG_FAULT 0x0400U
#define DIAGNOSIS_EXTENDED 0x0800U
#define DIAGNOSIS_NOT_SUPPORTED 0x1000U
#define DIAGNOSIS_PRM_FAULT 0x4000U
#define DIAGNOSIS_WANTS_PRM 0x0001U
#define DIAGNOSIS_STATIC 0x0002U /* it has no valid inputs to give */
#define DIAGNOSIS_WATCHDOG_ON 0x0008U

struct dp_bytes {
    size_t size;
    uint8_t data[DP_MAX_DATA];
};

struct diagnosis {
    unsigned status;
    uint8_t master;
    uint16_t ident;
    struct dp_bytes extended;
};

/* False if the reply is too short for a diagnosis. */
bool dp_read_diagnosis(const struct telegram *reply, struct diagnosis *diagnosis);

/* Each fills in a request, except its addresses and its function. `data` may be NULL. */
void dp_ask(struct telegram *request, enum sap sap, const struct dp_bytes *data);
void dp_ask_to_unlock(struct telegram *request, uint16_t ident);
void dp_ask_to_lock(struct telegram *request, uint16_t ident, uint32_t watchdog_ms,
                    const struct dp_bytes *user_parameters);

/* The Clear or Operate broadcast: slaves set their outputs to zero, or follow them again. */
struct telegram dp_global_control(bool clear);

/* The time nearest to this, and not shorter, that a slave's watchdog can be set to. */
uint32_t dp_watchdog_ms(uint32_t wanted_ms);

/* Adds up the bytes that a configuration has in each direction. False if it is cut short. */
bool dp_measure_configuration(const uint8_t *bytes, size_t size, size_t *outputs, size_t *inputs);

/* "F3 F1", with "..." for what does not fit. */
struct dp_hex {
    char text[40];
};

struct dp_hex dp_hex_of(const uint8_t *bytes, size_t size);

#endif
