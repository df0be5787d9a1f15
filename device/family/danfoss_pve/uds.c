/* The PVE-CI's UDS services, which are the same on CANopen and J1939. */
#include "device/family/danfoss_pve/uds.h"

#include "base/array.h"

#include <string.h>

#define READ_TIMEOUT_MS 500
#define WRITE_TIMEOUT_MS 2000
#define NODE_ID_IDENTIFIER 0x1001

/* The identifiers that have a name. `uds identify` reads all but the last, in this order. */
static const struct {
    uint16_t identifier;
    enum record_form form;
    const char *name;
} known[] = {
    {0xF192, AS_NUMBER, "hardware-number"},  {0xF193, AS_TEXT, "hardware-version"},
    {0xF194, AS_NUMBER, "software-number"},  {0xF195, AS_TEXT, "software-version"},
    {0xF18C, AS_NUMBER, "serial-number"},    {0xF18B, AS_DATE, "manufacturing-date"},
    {0xF010, AS_BYTES, "address-format"},    {0xF1FA, AS_BYTES, "diagnostic-file-1"},
    {0xF1FB, AS_BYTES, "diagnostic-file-2"}, {0xF1FC, AS_BYTES, "diagnostic-file-3"},
    {0xF1FD, AS_BYTES, "diagnostic-file-4"}, {0x1001, AS_NUMBER, "node-id"},
};

static bool is_reply(struct run *run, const struct frame *frame)
{
    return uds_take_reply(&run->transaction.frame, frame, &run->uds);
}

static enum step_result check_reply(struct run *run, const char *hint)
{
    if (!run->transaction.is_answered) {
        return run_end(run, PROCEDURE_NO_ANSWER, "%s does not answer UDS%s", run->label, hint);
    }
    if (run->uds.refusal != 0) {
        return run_end(run, PROCEDURE_REFUSED, "%s refuses: %s (0x%02X)", run->label,
                       uds_refusal_text(run->uds.refusal), run->uds.refusal);
    }
    return STEP_CONTINUE;
}

/* ---- Reading ---- */

static enum step_result read_identifier(struct run *run, uint32_t identifier)
{
    run->number = identifier;
    return transaction_ask(run, uds_read_request(run->address, (uint16_t)identifier), is_reply,
                           READ_TIMEOUT_MS);
}

static enum step_result take_record(struct run *run)
{
    if (check_reply(run, ", which only a PVE-CI has; check its address") == STEP_END) {
        return STEP_END;
    }
    struct uds_record *record = &run->report->records[run->report->record_count++];
    *record = (struct uds_record){(uint16_t)run->number, .size = run->uds.size};
    memcpy(record->data, run->uds.data, run->uds.size);
    for (size_t i = 0; i < ARRAY_LENGTH(known); i++) {
        if (known[i].identifier == record->identifier) {
            record->form = known[i].form;
            record->name = known[i].name;
        }
    }
    return STEP_CONTINUE;
}

static enum step_result read_ordered(struct run *run)
{
    return read_identifier(run, run->order.value);
}

const struct step pve_uds_reading[] = {
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"reading the identifier", read_ordered, .end = take_record},
    {"reporting", .done = "has been read"},
    {.name = NULL},
};

static enum step_result read_identification(struct run *run)
{
    unsigned round = run_round(run);
    return round < ARRAY_LENGTH(known) - 1 ? read_identifier(run, known[round].identifier)
                                           : STEP_SKIP;
}

/* An identifier that the device does not have is left out. */
static enum step_result take_identification(struct run *run)
{
    bool is_lacking = run->transaction.is_answered && run->uds.refusal != 0;
    return is_lacking || take_record(run) == STEP_CONTINUE ? STEP_REPEAT : STEP_END;
}

const struct step pve_uds_identifying[] = {
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"reading the identification", read_identification, .end = take_identification},
    {"reporting", .done = "has been read"},
    {.name = NULL},
};

/* ---- Writing ---- */

static enum step_result write_identifier(struct run *run, uint32_t identifier, const uint8_t *data,
                                         size_t size)
{
    if (preconditions_begin_writing(run) == STEP_END) {
        return STEP_END;
    }
    return transaction_ask(run, uds_write_request(run->address, (uint16_t)identifier, data, size),
                           is_reply, WRITE_TIMEOUT_MS);
}

static enum step_result check_write(struct run *run)
{
    return check_reply(run, "; the write may have been made");
}

static bool holds(const struct run *run, const uint8_t *data, size_t size)
{
    return run->transaction.is_answered && run->uds.refusal == 0 && run->uds.size == size &&
           memcmp(run->uds.data, data, size) == 0;
}

static enum step_result read_address(struct run *run)
{
    return read_identifier(run, NODE_ID_IDENTIFIER);
}

/* The device may have the address from an earlier try, and need only the restart. */
static enum step_result write_address(struct run *run)
{
    uint8_t address = (uint8_t)run->order.value;
    if (holds(run, &address, sizeof address)) {
        return preconditions_begin_writing(run) == STEP_END ? STEP_END : STEP_SKIP;
    }
    return write_identifier(run, NODE_ID_IDENTIFIER, &address, sizeof address);
}

const struct step pve_uds_writing_address[] = {
    {"reading the node id", .begin = read_address},
    {"writing the node id", write_address, .end = check_write},
    {.name = NULL},
};

/* The manual names only the node id as writable, so the effect of any other write is unknown. */
static enum step_result admit_write(struct run *run)
{
    const struct valve *valve = preconditions_target(run);
    if (run->order.size == 0 || run->order.size > UDS_MAX_DATA) {
        return run_end(run, PROCEDURE_BAD_VALUE, "a value has 1 to %d bytes", UDS_MAX_DATA);
    }
    if (run->order.value == NODE_ID_IDENTIFIER) {
        return run_end(run, PROCEDURE_RESERVED,
                       "0x1001 is the node id; change it with `valvectl address --via uds`, which "
                       "checks that the new one is free");
    }
    if (valve != NULL && valve_spec_of(valve)->control != SOURCE_NONE) {
        return run_end(run, PROCEDURE_RESERVED,
                       "%s has an owner, and the manual does not say what that identifier does; it "
                       "can be written only with control: none",
                       run->label);
    }
    return preconditions_reserve_target(run);
}

static enum step_result write_if_different(struct run *run)
{
    const struct procedure_order *order = &run->order;
    if (holds(run, order->data, order->size)) {
        return run_end(run, PROCEDURE_UNCHANGED, "%s has that value already", run->label);
    }
    return write_identifier(run, order->value, order->data, order->size);
}

static enum step_result report_writing(struct run *run)
{
    return run_end(run, PROCEDURE_DONE, "%s has taken identifier 0x%04X", run->label,
                   run->order.value);
}

const struct step pve_uds_writing[] = {
    {"checking the request", admit_write, .end = preconditions_confirm},
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"borrowing the valve", .list = preconditions_pausing},
    {"reading the identifier", .begin = read_ordered},
    {"writing the identifier", write_if_different, .end = check_write},
    {"reporting", .begin = report_writing},
    {.name = NULL},
};
