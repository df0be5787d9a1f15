/* Checks a client's job, submits it, and keeps its outcome for the reply. */
#include "valve/parameter/client_job.h"

#include "base/text.h"

bool client_job_refuse(struct client_job *client_job, enum job_outcome outcome, const char *format,
                       ...)
{
    client_job->outcome = outcome;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(client_job->error, sizeof client_job->error, format, arguments);
    va_end(arguments);
    return false;
}

bool client_job_writes(const struct client_job *client_job)
{
    return client_job->job.write || client_job->row->address.bank != 0;
}

bool client_job_check_writable(struct client_job *client_job)
{
    return (client_job->row->flags & PARAMETER_WRITE) != 0 ||
           client_job_refuse(client_job, JOB_NO_ACCESS, "it is read-only");
}

double client_job_device_nominal_bar(const struct client_job *client_job, const struct image *image)
{
    struct valve_detail detail;
    image_read_detail(image, client_job->job.valve, &detail);
    return detail.nominal_pressure_bar;
}

bool client_job_awaits_scale(const struct client_job *client_job, enum state state)
{
    return client_job->row->basis == BASIS_NOMINAL_PRESSURE && state == STATE_STARTING;
}

static bool find_nominal_pressure(struct client_job *client_job, const struct image *image,
                                  int64_t now_us)
{
    struct valve_status status;
    image_read_valve(image, client_job->job.valve, now_us, &status);
    double nominal_bar = client_job_device_nominal_bar(client_job, image);
    if (status.state == STATE_OFFLINE && status.unproven != UNPROVEN_OLD_FEEDBACK) {
        return client_job_refuse(client_job, JOB_OFFLINE, "the device is offline");
    }
    if (client_job_awaits_scale(client_job, status.state) || nominal_bar <= 0) {
        return client_job_refuse(client_job, JOB_BUSY, PARAMETER_NEEDS_NOMINAL_TEXT "; try again");
    }
    client_job->nominal_bar = nominal_bar;
    return true;
}

bool client_job_prepare(struct client_job *client_job, const struct image *image, bool may_write,
                        int64_t now_us)
{
    const struct parameter *row = client_job->row;
    client_job->job.address = row->address;
    if (client_job_writes(client_job) && !may_write) {
        return client_job_refuse(client_job, JOB_WRITES_OFF,
                                 "%s needs write_parameters: true in the %s section",
                                 client_job->job.write ? "writing" : "it is read by a write, which",
                                 source_name(client_job->job.source));
    }
    if (client_job->job.write && !client_job_check_writable(client_job)) {
        return false;
    }
    return row->basis != BASIS_NOMINAL_PRESSURE || find_nominal_pressure(client_job, image, now_us);
}

void client_job_set_number(struct client_job *client_job, int64_t number)
{
    client_job->job.size = parameter_size(client_job->row);
    parameter_encode(client_job->row, number, client_job->job.data);
}

int64_t client_job_number(const struct client_job *client_job)
{
    return parameter_decode(client_job->row, client_job->job.data, client_job->job.size);
}

static void take_outcome(struct client_job *client_job)
{
    client_job->ticket = 0;
    client_job->outcome = client_job->job.outcome;
    text_copy(client_job->error, sizeof client_job->error, client_job->job.text);
}

void client_job_submit(struct client_job *client_job, struct image *image)
{
    client_job->ticket = job_submit(image, &client_job->job);
    if (client_job->ticket == 0) {
        take_outcome(client_job);
    }
}

bool client_job_has_ended(struct client_job *client_job, struct image *image)
{
    if (client_job->ticket != 0 && job_collect(image, client_job->ticket, &client_job->job)) {
        take_outcome(client_job);
    }
    return client_job->ticket == 0;
}

void client_job_abandon(struct client_job *client_job, struct image *image)
{
    if (client_job->ticket != 0) {
        job_abandon(image, client_job->ticket);
        client_job->ticket = 0;
    }
}
