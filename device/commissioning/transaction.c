/* The one transaction that a procedure has open: a frame, an answer, a pause or an SDO transfer. */
#include "base/text.h"
#include "can/canopen/ids.h"
#include "device/commissioning/run.h"

/* The time for the link to take a frame, or to come back at another bit rate. */
#define LINK_TIMEOUT_US (3 * US_PER_S)

/* If the link takes no frame for this long, no device at its bit rate acknowledges them. */
#define TRIAL_TIMEOUT_US US_PER_S

/* A stopped device stays stopped, so the frames that restart it wait longer for the link. */
#define CLEANUP_TIMEOUT_US (10 * US_PER_S)

static int64_t send_deadline_us(const struct run *run)
{
    if (run->is_cleaning_up) {
        return run->now_us + CLEANUP_TIMEOUT_US;
    }
    return run->now_us + (run->expects_outages ? TRIAL_TIMEOUT_US : LINK_TIMEOUT_US);
}

static enum step_result open_transaction(struct run *run, struct transaction transaction)
{
    run->transaction = transaction;
    run->transaction.is_open = !run->is_cut_off;
    return STEP_CONTINUE;
}

enum step_result transaction_ask(struct run *run, struct frame frame, frame_test *test,
                                 int64_t timeout_ms)
{
    return open_transaction(run, (struct transaction){.has_frame = true,
                                                      .frame = frame,
                                                      .test = test,
                                                      .timeout_us = ms_to_us(timeout_ms),
                                                      .ends_us = send_deadline_us(run)});
}

enum step_result transaction_send(struct run *run, struct frame frame)
{
    return transaction_ask(run, frame, NULL, 0);
}

enum step_result transaction_wait(struct run *run, frame_test *test, int64_t timeout_ms)
{
    return open_transaction(
        run, (struct transaction){.test = test, .ends_us = run->now_us + ms_to_us(timeout_ms)});
}

enum step_result transaction_sdo(struct run *run, const struct sdo_request *request)
{
    sdo_init(&run->sdo, run->address);
    sdo_start(&run->sdo, request);
    if (run->is_cut_off) {
        sdo_cancel(&run->sdo);
    }
    return open_transaction(run,
                            (struct transaction){.is_sdo = true, .ends_us = send_deadline_us(run)});
}

enum step_result transaction_set_bitrate(struct run *run, uint32_t bitrate)
{
    struct bus_context *context = run->context;
    if (!context->is_exclusive && context->is_link_up) {
        char why[ERROR_TEXT_SIZE];
        text_format(why, sizeof why, "Bus %s is at another bit rate for valvectl",
                    context->spec->name);
        context->fieldbus->protocol->link_down(context->fieldbus, why, run->now_us);
    }
    context->is_exclusive = true;
    context->is_link_up = false;
    context->bitrate = bitrate;
    context->bitrate_ops.set(context->bitrate_ops.context, bitrate);
    run->is_cut_off = false;
    return open_transaction(
        run, (struct transaction){.awaits_link = true, .ends_us = run->now_us + LINK_TIMEOUT_US});
}

bool transaction_has_frame(const struct run *run)
{
    const struct transaction *transaction = &run->transaction;
    return transaction->is_open &&
           (transaction->is_sdo ? sdo_has_frame(&run->sdo) : transaction->has_frame);
}

void transaction_take_frame(struct run *run, struct frame *frame)
{
    struct transaction *transaction = &run->transaction;
    if (transaction->is_sdo) {
        sdo_take_frame(&run->sdo, frame, run->now_us);
        transaction->ends_us = sdo_is_busy(&run->sdo) ? run->sdo.deadline_us : run->now_us;
        if (sdo_has_frame(&run->sdo)) {
            transaction->ends_us = send_deadline_us(run);
        }
        return;
    }
    *frame = transaction->frame;
    transaction->has_frame = false;
    transaction->ends_us = run->now_us + transaction->timeout_us;
}

/* The SDO client either has another frame to send, which may be an abort, or has finished. */
static void follow_sdo(struct run *run)
{
    run->transaction.ends_us = send_deadline_us(run);
    run->transaction.is_open = sdo_has_frame(&run->sdo);
}

bool transaction_receive(struct run *run, const struct frame *frame)
{
    struct transaction *transaction = &run->transaction;
    if (run->listener != NULL && !transaction->awaits_link) {
        run->listener(run, frame);
    }
    if (!transaction->is_open) {
        return false;
    }
    if (transaction->is_sdo) {
        bool is_response =
            !frame->extended && !frame->remote && frame->id == ID_SDO_RESPONSE + run->sdo.node_id;
        if (!is_response || sdo_receive(&run->sdo, frame) == SDO_IGNORED) {
            return false;
        }
        follow_sdo(run);
        return true;
    }
    if (!transaction->has_frame && transaction->test != NULL && transaction->test(run, frame)) {
        transaction->is_answered = true;
        transaction->answer = *frame;
        transaction->is_open = false;
    }
    return false;
}

void transaction_fail(struct run *run)
{
    sdo_cancel(&run->sdo);
    run->transaction.is_open = false;
    if (run->expects_outages || run->is_cleaning_up) {
        run->is_cut_off = true;
        return;
    }
    run_end(run, PROCEDURE_BUS_DOWN,
            "bus %s carries no frames; check its adapter, cable, termination and bit rate",
            run->context->spec->name);
}

void transaction_advance(struct run *run)
{
    struct transaction *transaction = &run->transaction;
    if (transaction->awaits_link && run->context->is_link_up) {
        transaction->is_open = false;
        transaction->awaits_link = false;
    }
    if (!transaction->is_open || run->now_us < transaction->ends_us) {
        return;
    }
    if (transaction_has_frame(run) || transaction->awaits_link) {
        transaction_fail(run);
    } else if (transaction->is_sdo) {
        sdo_expire(&run->sdo, run->now_us);
        follow_sdo(run);
    } else {
        transaction->is_open = false;
    }
}
