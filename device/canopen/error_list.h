/* A device's errors, from its emergency messages and from objects 0x1001 and 0x1003. */
#ifndef DEVICE_CANOPEN_ERROR_LIST_H
#define DEVICE_CANOPEN_ERROR_LIST_H

#include "can/canopen/emcy.h"
#include "can/canopen/sdo_tap.h"
#include "device/canopen/family.h"

#define ERROR_LIST_MAX 16

struct error_list {
    const struct canopen_family *family;
    struct valve *valve;
    bool is_wanted;
    bool wants_history; /* read the whole log, not only its newest error */
    bool has_recovered; /* its status has shown that its fault is over */
    bool has_warning;   /* an error that is listed in `warnings` may be active */

    bool is_reading;
    bool reads_history;
    bool has_changed; /* the list changed while it was read */
    unsigned attempts;
    bool awaits_register; /* the register is read before the steps */
    bool has_register;
    uint8_t error_register;
    unsigned step; /* the count, each entry, and the count again */
    bool has_list;
    size_t count;
    size_t wanted; /* how many entries are to be read */
    uint32_t entries[ERROR_LIST_MAX];

    uint8_t last_register; /* as last read or sent */
    size_t last_count;     /* of a log, at the last reading */
    uint32_t last_newest;
    bool knows_log; /* the log has been read, and no error has come since */
    bool has_ever_had_register;
    int64_t asked_us;
    int64_t answer_us; /* how long the last answer took */
    int64_t poll_at_us;
};

void error_list_init(struct error_list *list, const struct canopen_family *family,
                     struct valve *valve);

void error_list_take_emcy(struct error_list *list, const struct emcy *emcy, int64_t now_us);

/* Each asks for a new reading; error_list_is_current is false until it is done. */
void error_list_refresh(struct error_list *list);
/* This one reads only what is needed to know which errors are active. */
void error_list_check(struct error_list *list, bool has_recovered);

bool error_list_is_current(const struct error_list *list);

/* True while the error register is being read. A device may leave that read unanswered. */
bool error_list_awaits_register(const struct error_list *list);

/* The next read, if one is wanted or a poll is due. */
bool error_list_next(struct error_list *list, struct sdo_request *request, int64_t now_us);

/* `is_faulted` is what the device's status says now. */
void error_list_take(struct error_list *list, const struct sdo_result *result, bool is_faulted,
                     int64_t now_us);

/* For a listener, in place of the last two: takes another master's transfer with the device. */
void error_list_overhear(struct error_list *list, const struct sdo_transfer *transfer,
                         bool is_faulted, int64_t now_us);

/* ---- error_codes.c ---- */

/* What a code means to the family, whether or not its manual lists it. */
struct device_error error_of_code(const struct canopen_family *family, uint16_t code);

/* For an error that only the register shows. */
struct device_error error_of_register(uint8_t bits);

#endif
