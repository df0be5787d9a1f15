#include "tests/scenario/slaves.h"

#include "base/bytes.h"

#include <stdio.h>

#define JOB_TIMEOUT_MS 20000

void slaves_open_one(const char *type, const char *valve_keys)
{
    char valve[512];
    snprintf(valve, sizeof valve,
             "{name: boom, slot: 1, type: %s, address: 5, control: modbus, %s}", type, valve_keys);
    rig_open(DP_BUS, valve);
}

static struct job run_job(struct job job)
{
    unsigned ticket = job_submit(rig_image(), &job);
    assert_int_not_equal(ticket, 0);
    for (int ms = 0; !job_collect(rig_image(), ticket, &job); ms++) {
        assert_true(ms < JOB_TIMEOUT_MS);
        rig_run_ms(1);
    }
    return job;
}

struct job slaves_read(struct parameter_address address)
{
    return run_job((struct job){SOURCE_CLI, .address = address});
}

struct job slaves_write_word(struct parameter_address address, uint16_t number)
{
    struct job job = {SOURCE_CLI, .address = address, .write = true, .size = 2};
    put_le(job.data, 2, number);
    return run_job(job);
}

int64_t slaves_truth(uint16_t index, uint8_t sub)
{
    int64_t value;
    assert_true(sim_device_read(rig_device(), index, sub, &value));
    return value;
}

void slaves_forge(struct burst *burst, size_t place, uint8_t byte)
{
    uint8_t *old = &burst->bytes[(burst->bytes[0] == 0x68 ? 4 : 1) + place];
    burst->bytes[burst->size - 2] += byte - *old;
    *old = byte;
}

bool slaves_is(const struct burst *burst, const char *prefix)
{
    return strncmp(burst->text, prefix, strlen(prefix)) == 0;
}
