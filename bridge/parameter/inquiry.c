#include "bridge/parameter/inquiry.h"

#include "base/text.h"

const char *inquiry_outcome_name(unsigned outcome)
{
    switch (outcome) {
    case INQUIRY_WRITES_OFF:
        return "writes-off";
    case INQUIRY_MALFORMED:
        return "malformed";
    case INQUIRY_LEFT_OVER:
        return "left-over";
    default:
        return job_outcome_name((enum job_outcome)outcome);
    }
}

bool inquiry_refuse(struct inquiry *inquiry, unsigned outcome, const char *format, ...)
{
    inquiry->outcome = outcome;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(inquiry->error, sizeof inquiry->error, format, arguments);
    va_end(arguments);
    return false;
}

bool inquiry_writes(const struct inquiry *inquiry)
{
    return inquiry->job.write || inquiry->row->address.bank != 0;
}

bool inquiry_check_writable(struct inquiry *inquiry)
{
    return (inquiry->row->flags & PARAMETER_WRITE) != 0 ||
           inquiry_refuse(inquiry, JOB_NO_ACCESS, "it is read-only");
}

double inquiry_device_nominal_bar(const struct inquiry *inquiry, const struct image *image)
{
    struct valve_detail detail;
    image_read_detail(image, inquiry->job.valve, &detail);
    return detail.nominal_pressure_bar;
}

bool inquiry_awaits_scale(const struct inquiry *inquiry, enum state state)
{
    return inquiry->row->basis == BASIS_NOMINAL_PRESSURE && state == STATE_STARTING;
}

static bool find_nominal_pressure(struct inquiry *inquiry, const struct image *image,
                                  int64_t now_us)
{
    struct valve_status status;
    image_read_valve(image, inquiry->job.valve, now_us, &status);
    double nominal_bar = inquiry_device_nominal_bar(inquiry, image);
    if (status.state == STATE_OFFLINE && status.doubt != DOUBT_OLD_FEEDBACK) {
        return inquiry_refuse(inquiry, JOB_OFFLINE, "the device is offline");
    }
    if (inquiry_awaits_scale(inquiry, status.state) || nominal_bar <= 0) {
        return inquiry_refuse(inquiry, JOB_BUSY, PARAMETER_NEEDS_NOMINAL_TEXT "; try again");
    }
    inquiry->nominal_bar = nominal_bar;
    return true;
}

bool inquiry_prepare(struct inquiry *inquiry, const struct image *image, bool may_write,
                     int64_t now_us)
{
    const struct parameter *row = inquiry->row;
    inquiry->job.address = row->address;
    if (inquiry_writes(inquiry) && !may_write) {
        return inquiry_refuse(inquiry, INQUIRY_WRITES_OFF,
                              "%s needs write_parameters: true in the %s section",
                              inquiry->job.write ? "writing" : "it is read by a write, which",
                              source_name(inquiry->job.source));
    }
    if (inquiry->job.write && !inquiry_check_writable(inquiry)) {
        return false;
    }
    return row->basis != BASIS_NOMINAL_PRESSURE || find_nominal_pressure(inquiry, image, now_us);
}

void inquiry_set_number(struct inquiry *inquiry, int64_t number)
{
    inquiry->job.size = parameter_size(inquiry->row);
    parameter_encode(inquiry->row, number, inquiry->job.data);
}

int64_t inquiry_number(const struct inquiry *inquiry)
{
    return parameter_decode(inquiry->row, inquiry->job.data, inquiry->job.size);
}

static void take_outcome(struct inquiry *inquiry)
{
    inquiry->ticket = 0;
    inquiry->outcome = inquiry->job.outcome;
    text_copy(inquiry->error, sizeof inquiry->error, inquiry->job.text);
}

void inquiry_submit(struct inquiry *inquiry, struct image *image)
{
    inquiry->ticket = job_submit(image, &inquiry->job);
    if (inquiry->ticket == 0) {
        take_outcome(inquiry);
    }
}

bool inquiry_has_ended(struct inquiry *inquiry, struct image *image)
{
    if (inquiry->ticket != 0 && job_collect(image, inquiry->ticket, &inquiry->job)) {
        take_outcome(inquiry);
    }
    return inquiry->ticket == 0;
}

void inquiry_abandon(struct inquiry *inquiry, struct image *image)
{
    if (inquiry->ticket != 0) {
        job_abandon(image, inquiry->ticket);
        inquiry->ticket = 0;
    }
}
