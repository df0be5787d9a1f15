/* A device's errors, from its emergency messages and from object 0x1003. */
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
    bool is_reading;
    bool is_missing;   /* the device has no 0x1003 */
    bool is_disturbed; /* it changed while it was read */
    unsigned attempts;
    unsigned step; /* the count, each entry, and the count again */
    size_t count;
    uint32_t entries[ERROR_LIST_MAX];
    int64_t poll_at_us;
};

void error_list_init(struct error_list *list, const struct canopen_family *family,
                     struct valve *valve);

void error_list_take_emcy(struct error_list *list, const struct emcy *emcy, int64_t now_us);

/* Asks for a new reading; error_list_is_current is false until it is done. */
/* For a device that is faulted at its start: without 0x1003, its error register is all there is. */
void error_list_take_register(struct error_list *list, uint8_t bits, int64_t now_us);

void error_list_refresh(struct error_list *list);
bool error_list_is_current(const struct error_list *list);

/* True if 0x1003 tells which errors are present. */
bool error_list_shows_present(const struct error_list *list);

/* The next read, if one is wanted or a poll is due. */
bool error_list_next(struct error_list *list, struct sdo_request *request, int64_t now_us);

/* `is_faulted` is what the device's status says now. */
void error_list_take(struct error_list *list, const struct sdo_result *result, bool is_faulted,
                     int64_t now_us);

/* In place of the last two: takes any transfer between another master and the device. */
void error_list_overhear(struct error_list *list, const struct sdo_transfer *transfer,
                         bool is_faulted, int64_t now_us);

/* What a code means to the family, whether or not its manual lists it. */
struct device_error error_list_describe(const struct canopen_family *family, uint16_t code);

#endif
