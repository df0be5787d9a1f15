/* The one exchange that a procedure has open: a frame, an answer, a pause or an SDO transfer. */
#include "base/text.h"
#include "can/canopen/ids.h"
#include "device/procedure/run.h"

/* For a frame to be taken by the link, and for the link to come back at another bit rate. */
#define LINK_PATIENCE_US (3 * US_PER_S)

/* A link that takes no frame for this long has nobody at its bit rate to acknowledge them. */
#define TRIAL_PATIENCE_US US_PER_S

/* A device that is stopped stays so for ever, so the frames that mend that wait out an outage. */
#define TIDYING_PATIENCE_US (10 * US_PER_S)

static int64_t departure_limit_us(const struct run *run)
{
    if (run->is_tidying) {
        return run->now_us + TIDYING_PATIENCE_US;
    }
    return run->now_us + (run->expects_outages ? TRIAL_PATIENCE_US : LINK_PATIENCE_US);
}

static enum turn open_talk(struct run *run, struct talk talk)
{
    run->talk = talk;
    run->talk.is_open = !run->is_cut_off;
    return TURN_ON;
}

enum turn talk_ask(struct run *run, struct frame frame, frame_test *test, int64_t patience_ms)
{
    return open_talk(run, (struct talk){.has_frame = true,
                                        .frame = frame,
                                        .test = test,
                                        .patience_us = ms_to_us(patience_ms),
                                        .ends_us = departure_limit_us(run)});
}

enum turn talk_send(struct run *run, struct frame frame)
{
    return talk_ask(run, frame, NULL, 0);
}

enum turn talk_wait(struct run *run, frame_test *test, int64_t patience_ms)
{
    return open_talk(run,
                     (struct talk){.test = test, .ends_us = run->now_us + ms_to_us(patience_ms)});
}

enum turn talk_sdo(struct run *run, const struct sdo_request *request)
{
    sdo_init(&run->sdo, run->address);
    sdo_start(&run->sdo, request);
    if (run->is_cut_off) {
        sdo_cancel(&run->sdo);
    }
    return open_talk(run, (struct talk){.is_sdo = true, .ends_us = departure_limit_us(run)});
}

enum turn talk_retune(struct run *run, uint32_t bitrate)
{
    struct site *site = run->site;
    if (!site->is_taken && site->is_link_up) {
        char why[ERROR_TEXT_SIZE];
        text_format(why, sizeof why, "Bus %s is at another bit rate for valvectl",
                    site->spec->name);
        site->fieldbus->protocol->link_down(site->fieldbus, why, run->now_us);
    }
    site->is_taken = true;
    site->is_link_up = false;
    site->bitrate = bitrate;
    site->tuner.set(site->tuner.context, bitrate);
    run->is_cut_off = false;
    return open_talk(run,
                     (struct talk){.awaits_link = true, .ends_us = run->now_us + LINK_PATIENCE_US});
}

bool talk_has_frame(const struct run *run)
{
    const struct talk *talk = &run->talk;
    return talk->is_open && (talk->is_sdo ? sdo_has_frame(&run->sdo) : talk->has_frame);
}

void talk_take_frame(struct run *run, struct frame *frame)
{
    struct talk *talk = &run->talk;
    if (talk->is_sdo) {
        sdo_take_frame(&run->sdo, frame, run->now_us);
        talk->ends_us = sdo_is_busy(&run->sdo) ? run->sdo.deadline_us : run->now_us;
        if (sdo_has_frame(&run->sdo)) {
            talk->ends_us = departure_limit_us(run);
        }
        return;
    }
    *frame = talk->frame;
    talk->has_frame = false;
    talk->ends_us = run->now_us + talk->patience_us;
}

/* The client has another frame to send, which may be an abort, or else it has finished. */
static void follow_sdo(struct run *run)
{
    run->talk.ends_us = departure_limit_us(run);
    run->talk.is_open = sdo_has_frame(&run->sdo);
}

bool talk_receive(struct run *run, const struct frame *frame)
{
    struct talk *talk = &run->talk;
    if (run->listener != NULL && !talk->awaits_link) {
        run->listener(run, frame);
    }
    if (!talk->is_open) {
        return false;
    }
    if (talk->is_sdo) {
        bool is_response =
            !frame->extended && !frame->remote && frame->id == ID_SDO_RESPONSE + run->sdo.node_id;
        if (!is_response || sdo_receive(&run->sdo, frame) == SDO_IGNORED) {
            return false;
        }
        follow_sdo(run);
        return true;
    }
    if (!talk->has_frame && talk->test != NULL && talk->test(run, frame)) {
        talk->is_answered = true;
        talk->answer = *frame;
        talk->is_open = false;
    }
    return false;
}

int64_t talk_deadline(const struct run *run)
{
    return run->talk.is_open ? run->talk.ends_us : run->now_us;
}

void talk_break(struct run *run)
{
    sdo_cancel(&run->sdo);
    run->talk.is_open = false;
    if (run->expects_outages || run->is_tidying) {
        run->is_cut_off = true;
        return;
    }
    run_end(run, PROCEDURE_BUS_DOWN,
            "bus %s carries no frames; check its adapter, cable, termination and bit rate",
            run->site->spec->name);
}

void talk_advance(struct run *run)
{
    struct talk *talk = &run->talk;
    if (talk->awaits_link && run->site->is_link_up) {
        talk->is_open = false;
        talk->awaits_link = false;
    }
    if (!talk->is_open || run->now_us < talk->ends_us) {
        return;
    }
    if (talk_has_frame(run) || talk->awaits_link) {
        talk_break(run);
    } else if (talk->is_sdo) {
        sdo_expire(&run->sdo, run->now_us);
        follow_sdo(run);
    } else {
        talk->is_open = false;
    }
}
