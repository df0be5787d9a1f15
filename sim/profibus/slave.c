/* The DP slave's state machine. It is strict: what is not right is not answered, or is refused. */
#include "sim/profibus/slave.h"

#include "base/clock.h"
#include "sim/devices/types.h"

#include <stdlib.h>
#include <string.h>

#define IDENT_HIGH 0x01
#define IDENT_LOW 0x09

#define IS_REQUEST 0x40U
#define COUNT_BIT 0x20U
#define COUNT_BIT_VALID 0x10U
#define FUNCTION_MASK 0x0FU

enum {
    SEND_LOW = 4,
    SEND_HIGH = 6,
    ASK_STATUS = 9,
    EXCHANGE_LOW = 12,
    EXCHANGE_HIGH = 13
};
enum {
    REPLY_OK = 0x00,
    REPLY_NO_SERVICE = 0x03,
    REPLY_DATA = 0x08,
    REPLY_DATA_AND_NEWS = 0x0A
};
enum {
    SAP_DPV1 = 51,
    SAP_CONTROL = 58,
    SAP_GET_CFG,
    SAP_DIAGNOSIS,
    SAP_SET_PRM,
    SAP_CHK_CFG
};

#define SHORT_ACKNOWLEDGEMENT 0xE5

#define DIAGNOSIS_NOT_READY 0x02U
#define DIAGNOSIS_BAD_CONFIGURATION 0x04U
#define DIAGNOSIS_EXTENDED 0x08U
#define DIAGNOSIS_BAD_PARAMETERS 0x40U
#define DIAGNOSIS_WANTS_PARAMETERS 0x01U
#define DIAGNOSIS_ALWAYS_SET 0x04U
#define DIAGNOSIS_WATCHDOG_ON 0x08U

#define PARAMETER_BYTES 7
#define DPV1_STATUS_BYTES 3
#define PARAMETER_LOCK 0x80U
#define PARAMETER_UNLOCK 0x40U
#define PARAMETER_WATCHDOG_ON 0x08U
#define DPV1_ENABLE 0x80U
#define DPV1_WATCHDOG_IN_MS 0x04U

#define CONTROL_CLEAR 0x02U

static const struct sim_bytes acknowledged = {1, {SHORT_ACKNOWLEDGEMENT}};

static void leave_exchange(struct sim_device *device, uint8_t fault_bits)
{
    struct sim_dp_session *session = &device->slave->session;
    session->state = SIM_WAITS_FOR_PARAMETERS;
    session->master = SIM_NO_MASTER;
    session->fault_bits = fault_bits;
    session->watchdog_us = 0;
    session->is_cleared = false;
    session->acyclic_size = 0;
    device->nmt = SIM_PRE_OPERATIONAL;
    sim_process_clear_outputs(device);
}

static struct sim_telegram reply_to(const struct sim_device *device,
                                    const struct sim_telegram *request, uint8_t function)
{
    bool has_data = function >= REPLY_DATA;
    return (struct sim_telegram){
        .destination = request->source,
        .source = device->address,
        .function = function,
        .destination_sap = has_data ? request->source_sap : SIM_NO_SAP,
        .source_sap = has_data ? request->destination_sap : SIM_NO_SAP,
    };
}

static struct sim_bytes bare_reply(const struct sim_device *device,
                                   const struct sim_telegram *request, uint8_t function)
{
    struct sim_telegram reply = reply_to(device, request, function);
    return sim_telegram_bytes(&reply);
}

/* ---- Start-up ---- */

/* The manual gives no layout for its own block. This one has the internal status, M461. */
static struct sim_bytes give_diagnosis(struct sim_device *device,
                                       const struct sim_telegram *request)
{
    struct sim_dp_session *session = &device->slave->session;
    struct sim_telegram reply = reply_to(device, request, REPLY_DATA);
    unsigned first = session->fault_bits;
    first |= session->state != SIM_EXCHANGES_DATA ? DIAGNOSIS_NOT_READY : 0;
    first |= device->errors.count > 0 ? DIAGNOSIS_EXTENDED : 0;
    unsigned second = DIAGNOSIS_ALWAYS_SET;
    second |= session->state == SIM_WAITS_FOR_PARAMETERS ? DIAGNOSIS_WANTS_PARAMETERS : 0;
    second |= session->watchdog_us > 0 ? DIAGNOSIS_WATCHDOG_ON : 0;
    device->family->publish(device);
    uint32_t status = (uint32_t)sim_get(device, 0x4001, 0);
    const uint8_t data[] = {
        (uint8_t)first,
        (uint8_t)second,
        0,
        session->master,
        IDENT_HIGH,
        IDENT_LOW,
        5,
        (uint8_t)(status >> 24),
        (uint8_t)(status >> 16),
        (uint8_t)(status >> 8),
        (uint8_t)status,
    };
    reply.size = device->errors.count > 0 ? sizeof data : 6;
    memcpy(reply.data, data, reply.size);
    session->has_new_diagnosis = session->has_new_diagnosis && request->source != session->master;
    return sim_telegram_bytes(&reply);
}

static bool are_parameters_good(const struct sim_device *device, const struct sim_telegram *request)
{
    const uint8_t *data = request->data;
    bool has_dpv1_status =
        request->size == PARAMETER_BYTES + DPV1_STATUS_BYTES && !device->options[SIM_NO_DPV1];
    bool wants_watchdog = (data[0] & PARAMETER_WATCHDOG_ON) != 0;
    return (request->size == PARAMETER_BYTES || has_dpv1_status) && data[4] == IDENT_HIGH &&
           data[5] == IDENT_LOW && (!wants_watchdog || data[1] * data[2] > 0);
}

static void take_parameters(struct sim_device *device, const struct sim_telegram *request)
{
    struct sim_dp_session *session = &device->slave->session;
    const uint8_t *data = request->data;
    if (session->master != SIM_NO_MASTER && session->master != request->source) {
        return;
    }
    if (request->size >= PARAMETER_BYTES && (data[0] & PARAMETER_UNLOCK) != 0) {
        leave_exchange(device, 0);
        return;
    }
    if (request->size < PARAMETER_BYTES || !are_parameters_good(device, request)) {
        leave_exchange(device, DIAGNOSIS_BAD_PARAMETERS);
        return;
    }
    if ((data[0] & PARAMETER_LOCK) == 0) {
        return;
    }
    /* In data exchange it stays there, and keeps its outputs: the worst case for a new master. */
    unsigned dpv1 = request->size > PARAMETER_BYTES ? data[PARAMETER_BYTES] : 0;
    int64_t step_ms = (dpv1 & DPV1_WATCHDOG_IN_MS) != 0 ? 1 : 10;
    bool has_watchdog = (data[0] & PARAMETER_WATCHDOG_ON) != 0;
    session->watchdog_us = has_watchdog ? ms_to_us(step_ms * data[1] * data[2]) : 0;
    session->has_dpv1 = (dpv1 & DPV1_ENABLE) != 0;
    session->groups = data[6];
    session->master = request->source;
    session->heard_us = device->bus->now_us;
    session->fault_bits = 0;
    if (session->state == SIM_WAITS_FOR_PARAMETERS) {
        session->state = SIM_WAITS_FOR_CONFIGURATION;
    }
}

static void check_configuration(struct sim_device *device, const struct sim_telegram *request)
{
    struct sim_dp_session *session = &device->slave->session;
    uint8_t own[SIM_TELEGRAM_BYTES];
    size_t size = sim_process_configuration(device->slave, own);
    if (session->master != request->source) {
        return;
    }
    if (request->size != size || memcmp(request->data, own, size) != 0) {
        leave_exchange(device, DIAGNOSIS_BAD_CONFIGURATION);
        return;
    }
    session->state = SIM_EXCHANGES_DATA;
    device->nmt = SIM_OPERATIONAL;
}

static struct sim_bytes give_configuration(struct sim_device *device,
                                           const struct sim_telegram *request)
{
    struct sim_telegram reply = reply_to(device, request, REPLY_DATA);
    reply.size = sim_process_configuration(device->slave, reply.data);
    return sim_telegram_bytes(&reply);
}

/* ---- In data exchange ---- */

static bool exchanges_with(const struct sim_device *device, const struct sim_telegram *request)
{
    const struct sim_dp_session *session = &device->slave->session;
    return session->state == SIM_EXCHANGES_DATA && session->master == request->source;
}

/* As with a real bus controller, the answer is ready before the new outputs have been seen. */
static struct sim_bytes exchange_data(struct sim_device *device, const struct sim_telegram *request)
{
    struct sim_dp_session *session = &device->slave->session;
    size_t size = sim_process_size(device->slave);
    if (exchanges_with(device, request) && request->size != size) {
        sim_violation(device, SIM_RULE_MESSAGE_LENGTH, "%zu bytes of outputs, not %zu",
                      request->size, size);
        leave_exchange(device, 0);
    }
    if (!exchanges_with(device, request)) {
        return bare_reply(device, request, REPLY_NO_SERVICE);
    }
    struct sim_telegram reply =
        reply_to(device, request, session->has_new_diagnosis ? REPLY_DATA_AND_NEWS : REPLY_DATA);
    reply.size = size;
    sim_process_read_inputs(device, reply.data);
    if (!session->is_cleared) {
        sim_process_take_outputs(device, request->data);
    }
    return sim_telegram_bytes(&reply);
}

/* A request is only acknowledged. The master then polls for the answer with empty ones. */
static struct sim_bytes serve_dpv1(struct sim_device *device, const struct sim_telegram *request)
{
    struct sim_dp_session *session = &device->slave->session;
    if (!exchanges_with(device, request) || !session->has_dpv1 || request->source_sap != SAP_DPV1) {
        return bare_reply(device, request, REPLY_NO_SERVICE);
    }
    if (request->size > 0) {
        sim_parameters_serve_dpv1(device, request->data, request->size);
        return acknowledged;
    }
    struct sim_telegram reply = reply_to(device, request, REPLY_DATA);
    reply.size = session->acyclic_size;
    memcpy(reply.data, session->acyclic, reply.size);
    session->acyclic_size = 0;
    return reply.size > 0 ? sim_telegram_bytes(&reply) : acknowledged;
}

static void take_control(struct sim_device *device, const struct sim_telegram *request)
{
    struct sim_dp_session *session = &device->slave->session;
    if (request->destination_sap != SAP_CONTROL || request->size != 2 ||
        !exchanges_with(device, request)) {
        return;
    }
    if (request->data[1] == 0 || (request->data[1] & session->groups) != 0) {
        session->is_cleared = (request->data[0] & CONTROL_CLEAR) != 0;
    }
    if (session->is_cleared) {
        sim_process_clear_outputs(device);
    }
}

static struct sim_bytes serve(struct sim_device *device, const struct sim_telegram *request)
{
    if ((request->destination_sap == SIM_NO_SAP) != (request->source_sap == SIM_NO_SAP)) {
        return bare_reply(device, request, REPLY_NO_SERVICE);
    }
    switch (request->destination_sap) {
    case SIM_NO_SAP:
        return exchange_data(device, request);
    case SAP_DIAGNOSIS:
        return give_diagnosis(device, request);
    case SAP_GET_CFG:
        return give_configuration(device, request);
    case SAP_DPV1:
        return serve_dpv1(device, request);
    case SAP_SET_PRM:
        take_parameters(device, request);
        return acknowledged;
    case SAP_CHK_CFG:
        check_configuration(device, request);
        return acknowledged;
    default:
        return bare_reply(device, request, REPLY_NO_SERVICE);
    }
}

/* With its frame count bit unchanged, a request is a retry: it gets the old answer, and no more. */
static const struct sim_bytes *serve_once(struct sim_device *device,
                                          const struct sim_telegram *request)
{
    struct sim_dp_session *session = &device->slave->session;
    bool count_bit = (request->function & COUNT_BIT) != 0;
    bool is_counted = (request->function & COUNT_BIT_VALID) != 0;
    bool is_retry = is_counted && session->knows_count_bit && count_bit == session->count_bit &&
                    request->source == session->last_asker;
    if (!is_retry) {
        session->last_reply = serve(device, request);
    }
    session->knows_count_bit = is_counted || count_bit;
    session->count_bit = count_bit;
    session->last_asker = request->source;
    return &session->last_reply;
}

void sim_slave_receive(struct sim_device *device, const struct sim_telegram *request,
                       struct sim_line *line)
{
    struct sim_dp_session *session = &device->slave->session;
    unsigned function = request->function & FUNCTION_MASK;
    bool is_addressed = request->destination == device->address;
    if ((request->function & IS_REQUEST) == 0 ||
        (!is_addressed && request->destination != SIM_BROADCAST)) {
        return;
    }
    sim_settle(device);
    /* Anything from its master feeds the watchdog, and not only its outputs: the worst case. */
    if (is_addressed && request->source == session->master) {
        session->heard_us = device->bus->now_us;
    }
    if (function == SEND_LOW || function == SEND_HIGH) {
        take_control(device, request);
    } else if (is_addressed && function == ASK_STATUS) {
        struct sim_bytes reply = bare_reply(device, request, REPLY_OK);
        sim_line_say(line, &reply);
    } else if (is_addressed && (function == EXCHANGE_LOW || function == EXCHANGE_HIGH)) {
        sim_line_say(line, serve_once(device, request));
    }
    sim_settle(device);
}

/* ---- The device ---- */

static void start(struct sim_device *device)
{
    sim_dictionary_load(&device->node->dictionary, UINT16_MAX);
    device->cold = false;
    device->slave->session = (struct sim_dp_session){0};
    leave_exchange(device, 0);
}

static void destroy(struct sim_device *device)
{
    sim_canopen.destroy(device);
    free(device->slave);
}

static void renew(struct sim_device *device)
{
    sim_canopen.renew(device);
}

static bool ignore_frame(struct sim_device *device, const struct frame *frame, bool from_peer)
{
    (void)device;
    (void)frame;
    (void)from_peer;
    return false;
}

static int64_t watchdog_deadline(const struct sim_device *device)
{
    const struct sim_dp_session *session = &device->slave->session;
    return session->watchdog_us > 0 ? session->heard_us + session->watchdog_us : NEVER;
}

static void expire(struct sim_device *device)
{
    if (watchdog_deadline(device) <= device->bus->now_us) {
        leave_exchange(device, 0);
    }
}

static void decide(struct sim_device *device, struct sim_decision *decision)
{
    decision->guarded = watchdog_deadline(device) != NEVER;
    device->family->decide(device, decision);
    if (decision->enabled && !device->decision.enabled && !decision->guarded) {
        sim_violation(device, SIM_RULE_UNGUARDED, "enabled over the bus with its watchdog off");
    }
}

static void report(struct sim_device *device, const struct sim_error_kind *error)
{
    (void)error;
    device->slave->session.has_new_diagnosis = true;
}

static const struct sim_protocol sim_profibus = {
    .code_digits = 4,
    .destroy = destroy,
    .renew = renew,
    .start = start,
    .receive = ignore_frame,
    .decide = decide,
    .deadline = watchdog_deadline,
    .expire = expire,
};

bool sim_slave_fit(struct sim_device *device, unsigned telegram)
{
    unsigned first = device->type->variant == SIM_REXROTH_SPOOL ? 3 : 5;
    if (device->family != &sim_rexroth_family || telegram < first || telegram > first + 1) {
        return false;
    }
    struct sim_slave *slave = calloc(1, sizeof *slave);
    if (slave == NULL) {
        return false;
    }
    slave->telegram = telegram;
    slave->family = *device->family;
    slave->family.protocol = &sim_profibus;
    slave->family.report = report;
    slave->family.options |= 1U << SIM_NO_DPV1;
    slave->type = *device->type;
    slave->type.family = &slave->family;
    device->slave = slave;
    device->family = &slave->family;
    device->type = &slave->type;
    return true;
}
