/* Carries out a valve's parameter accesses by SDO. */
#include "base/bytes.h"
#include "base/text.h"
#include "can/canopen/ids.h"
#include "device/canopen/device.h"

#include <string.h>

_Static_assert(SDO_MAX_SIZE == JOB_DATA_SIZE, "a transfer carries the data of one job");

/* A device answers a store command only when it has finished. */
#define ACTION_TIMEOUT_MS 3000

/* COB-IDs are found by their index in CiA 301, so that objects without a row are checked too. */
#define SYNC_OBJECT 0x1005
#define GUARDING_OBJECT 0x100E
#define EMERGENCY_OBJECT 0x1014
#define FIRST_SDO_CHANNEL 0x1200
#define LAST_SDO_CHANNEL 0x12FF

#define STANDARD_ID_MASK 0x7FFU

/*
 * For an object whose identifier the gateway depends on: that identifier without the node id.
 * Otherwise 0.
 */
static uint32_t fixed_base(struct parameter_address address)
{
    if (address.index == FIRST_SDO_CHANNEL && (address.sub == 1 || address.sub == 2)) {
        return address.sub == 1 ? ID_SDO_REQUEST : ID_SDO_RESPONSE;
    }
    return address.index == GUARDING_OBJECT ? ID_NODE_STATE : 0;
}

static bool is_cob_id(const struct job_step *step)
{
    uint16_t index = step->address.index;
    uint8_t sub = step->address.sub;
    if (index >= FIRST_SDO_CHANNEL && index <= LAST_SDO_CHANNEL) {
        return sub == 1 || sub == 2;
    }
    if ((index >= FIRST_RPDO && index <= LAST_RPDO) ||
        (index >= FIRST_TPDO && index <= LAST_TPDO)) {
        return sub == 1;
    }
    bool is_count = sub == 0 && step->size == 1;
    return index == SYNC_OBJECT || index == EMERGENCY_OBJECT ||
           ((step->flags & PARAMETER_IDENTIFIER) != 0 && !is_count);
}

static bool is_cob_id_taken(const struct device *device, const struct job_step *step,
                            uint32_t cob_id, char *why, size_t size)
{
    /* A device may ignore the bits that an 11-bit identifier has no room for. */
    uint32_t id = cob_id & STANDARD_ID_MASK;
    bool is_sync_object = step->address.index == SYNC_OBJECT;
    uint8_t other_node = node_find_id_user(device->node, id);
    if (!is_sync_object && (cob_id & COB_ID_UNUSED) != 0) {
        /* The object is switched off. In the SYNC's object, that bit has another meaning. */
        return false;
    }
    if (is_sync_object && id == setup_sync_id(&device->setup)) {
        return false;
    }
    if (other_node != 0) {
        text_format(why, size, "identifier 0x%03X belongs to node %u", id, other_node);
        return true;
    }
    text_format(why, size, "identifier 0x%03X is kept for NMT, SYNC, SDO or guarding", id);
    bool is_sync = id == ID_SYNC || id == setup_sync_id(&device->setup);
    return !id_is_assignable(id) || (is_sync && !is_sync_object) ||
           (cob_id & COB_ID_MASK) > STANDARD_ID_MASK;
}

/* True, with the reason, if the write would make the device obey or command another node. */
static bool identifiers_clash(const struct device *device, const struct job_step *step, char *why,
                              size_t size)
{
    if (!step->write) {
        return false;
    }
    uint32_t number = get_le(step->data, step->size < 4 ? step->size : 4);
    uint32_t base = fixed_base(step->address);
    if (base != 0) {
        uint32_t needed = base + device->setup.spec->address;
        text_format(why, size, "the gateway reaches the device only with 0x%03X", needed);
        return (number & (COB_ID_UNUSED | COB_ID_EXTENDED | COB_ID_MASK)) != needed;
    }
    if (step->row != NULL && strcmp(step->row->name, "node-id") == 0) {
        text_format(why, size, "another valve is configured as node %u; use `valvectl address`",
                    number);
        return node_has_neighbour(device->node, number);
    }
    return is_cob_id(step) && is_cob_id_taken(device, step, number, why, size);
}

/* A device with `control: none` is never started by the gateway, and gets no NMT command. */
static bool needs_pre_operational(const struct device *device, const struct job_step *step)
{
    const struct canopen_family *family = device->family;
    return step->write && device->setup.spec->control != SOURCE_NONE &&
           family->needs_pre_operational != NULL && family->needs_pre_operational(step->address);
}

static bool would_fall_back(const struct device *device, const struct job_step *step, char *why,
                            size_t size)
{
    text_copy(why, size,
              "it is set while pre-operational, where the device follows its fallback values; "
              "clear them first");
    return step->changes_set_up && device->setup.has_fallback &&
           needs_pre_operational(device, step);
}

bool parameters_next(struct device *device, struct sdo_request *request, int64_t now_us)
{
    struct job_step step;
    char why[ERROR_TEXT_SIZE];
    for (;;) {
        if (!valve_next_job_step(device->valve, &step, now_us)) {
            return false;
        }
        if (!identifiers_clash(device, &step, why, sizeof why) &&
            !would_fall_back(device, &step, why, sizeof why)) {
            break;
        }
        valve_job_step_done(device->valve, &(struct job_step_result){JOB_BAD_VALUE, .text = why});
    }
    if (step.changes_set_up) {
        device_reconfigure(device, now_us);
    }
    /* Its set-up is read again only after the writes that follow at once. */
    device->setup.has_fallback |= step.sets_fallback;
    if (needs_pre_operational(device, &step) && !device->setup.has_fallback) {
        node_enter_pre_operational(device->node);
    }
    *request = (struct sdo_request){.index = step.address.index, .sub = step.address.sub};
    if (step.write) {
        request->write = true;
        request->hide_size = device->family->hides_size;
        request->timeout_ms = (step.flags & PARAMETER_ACTS) != 0 ? ACTION_TIMEOUT_MS : 0;
        request->size = step.size;
        memcpy(request->data, step.data, step.size);
    }
    return true;
}

void parameters_take(struct device *device, const struct sdo_result *result)
{
    static const enum job_outcome outcomes[] = {
        [SDO_DONE] = JOB_DONE,
        [SDO_ABORTED] = JOB_ABORTED,
        [SDO_TIMED_OUT] = JOB_NO_ANSWER,
    };
    struct job_step_result outcome = {outcomes[result->outcome],
                                      result->abort_code,
                                      sdo_abort_text(result->abort_code),
                                      result->size,
                                      result->data,
                                      result->full_size};
    /* The SDO client aborts an upload that is longer than its buffer. */
    if (result->outcome == SDO_ABORTED && result->size == SDO_MAX_SIZE &&
        result->full_size > SDO_MAX_SIZE) {
        outcome.outcome = JOB_DONE;
    }
    valve_job_step_done(device->valve, &outcome);
}
