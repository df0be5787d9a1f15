/* A simulated J1939 device: its address claim, and the requests that it answers. */
#include "sim/j1939/station.h"

#include "base/clock.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define MAX_VALVE_NUMBER 15
#define REQUEST_BYTES 3

#define PRIORITY_SHIFT 26
#define EXTENDED_PAGE_BIT 0x02000000U /* set in identifiers that are not J1939's, such as UDS */
#define PGN_BITS 0x1FFFFU
#define FIRST_BROADCAST_FORMAT 0xF0U

bool sim_station_can_be(const struct sim_j1939_family *family, uint8_t address,
                        uint8_t valve_number)
{
    return address < SIM_NULL_ADDRESS && valve_number <= MAX_VALVE_NUMBER &&
           (family->first_address == 0 || address == family->first_address + valve_number);
}

static void send_from(struct sim_device *device, uint8_t source, unsigned priority, uint32_t pgn,
                      uint64_t bits)
{
    struct frame frame = {
        .id = priority << PRIORITY_SHIFT | pgn << 8 | source,
        .extended = true,
        .length = FRAME_MAX_LENGTH,
    };
    sim_transmit(device, frame, bits);
}

void sim_station_send(struct sim_device *device, unsigned priority, uint32_t pgn, uint64_t bits)
{
    if (!device->station->lost_address) {
        send_from(device, device->address, priority, pgn, bits);
    }
}

void sim_station_acknowledge(struct sim_device *device, const struct sim_message *request,
                             enum sim_acknowledgement answer)
{
    if (request->destination == SIM_GLOBAL_ADDRESS || device->family->j1939->is_minimal) {
        return;
    }
    uint64_t bits = (uint64_t)answer | 0xFFFFFF00U | (uint64_t)request->source << 32 |
                    (request->bits & SIM_PGN_MASK) << 40;
    sim_station_send(device, SIM_DEFAULT_PRIORITY, SIM_PGN_ACKNOWLEDGEMENT | SIM_GLOBAL_ADDRESS,
                     bits);
}

bool sim_station_check_length(struct sim_device *device, const struct sim_message *message,
                              unsigned length)
{
    if (message->length != length) {
        sim_violation(device, SIM_RULE_MESSAGE_LENGTH, "PGN 0x%04" PRIX32 " with %u bytes, not %u",
                      message->pgn, message->length, length);
    }
    return message->length >= length;
}

/* From the null address, the same message says that it cannot claim one. */
static void send_claim(struct sim_device *device)
{
    uint8_t source = device->station->lost_address ? SIM_NULL_ADDRESS : device->address;
    send_from(device, source, SIM_DEFAULT_PRIORITY, SIM_PGN_ADDRESS_CLAIM | SIM_GLOBAL_ADDRESS,
              device->family->j1939->name(device));
}

static void hear_claim(struct sim_device *device, const struct sim_message *claim)
{
    uint64_t own_name = device->family->j1939->name(device);
    if (!sim_station_check_length(device, claim, FRAME_MAX_LENGTH) ||
        claim->source != device->address || claim->bits == own_name ||
        device->station->lost_address) {
        return;
    }
    device->station->lost_address = claim->bits < own_name;
    send_claim(device);
}

static void answer_request(struct sim_device *device, const struct sim_message *request)
{
    if (!sim_station_check_length(device, request, REQUEST_BYTES)) {
        return;
    }
    if ((request->bits & SIM_PGN_MASK) == SIM_PGN_ADDRESS_CLAIM) {
        send_claim(device);
    } else if (!sim_diagnostics_answer(device, request)) {
        sim_station_acknowledge(device, request, SIM_NACK);
    }
}

static struct sim_message parse(const struct frame *frame)
{
    struct sim_message message = {
        .pgn = frame->id >> 8 & PGN_BITS,
        .source = (uint8_t)frame->id,
        .destination = SIM_GLOBAL_ADDRESS,
        .length = frame->length,
        .bits = sim_frame_bits(frame),
    };
    if ((uint8_t)(message.pgn >> 8) < FIRST_BROADCAST_FORMAT) {
        message.destination = (uint8_t)message.pgn;
        message.pgn -= message.destination;
    }
    return message;
}

static bool is_addressed(const struct sim_device *device, const struct sim_message *message)
{
    return message->destination == SIM_GLOBAL_ADDRESS ||
           (message->destination == device->address && !device->station->lost_address);
}

/* Other simulated devices have their own addresses and request nothing, so they are not checked. */
static bool receive(struct sim_device *device, const struct frame *frame, bool from_peer)
{
    if (from_peer || !frame->extended || frame->remote || (frame->id & EXTENDED_PAGE_BIT) != 0) {
        return false;
    }
    struct sim_message message = parse(frame);
    sim_claims_judge(device, &message);
    if (!is_addressed(device, &message)) {
        return false;
    }
    if (message.pgn == SIM_PGN_ADDRESS_CLAIM) {
        hear_claim(device, &message);
    } else if (message.pgn == SIM_PGN_REQUEST) {
        answer_request(device, &message);
    } else if (message.pgn == SIM_PGN_TRANSPORT_CONTROL) {
        sim_transport_receive(device, &message);
        sim_commanded_receive(device, &message);
    } else if (message.pgn == SIM_PGN_TRANSPORT_DATA) {
        sim_commanded_receive(device, &message);
    } else {
        return !device->station->lost_address && device->family->j1939->receive(device, &message);
    }
    return true;
}

static void start(struct sim_device *device)
{
    device->nmt = SIM_OPERATIONAL;
    device->station->lost_address = device->address == SIM_NO_ADDRESS;
    device->station->commanded.next_packet = 0;
    if (device->family->j1939->first_address != 0 && !device->station->lost_address) {
        device->valve_number = (uint8_t)(device->address - device->family->j1939->first_address);
    }
    sim_transport_start(device);
    sim_diagnostics_start(device);
    send_claim(device);
    device->family->j1939->start(device);
}

static void decide(struct sim_device *device, struct sim_decision *decision)
{
    device->family->decide(device, decision);
    sim_diagnostics_send(device);
}

static int64_t deadline(const struct sim_device *device)
{
    const struct sim_station *station = device->station;
    int64_t transport_us = earlier(station->broadcast.due_us, station->connection.due_us);
    return earlier(transport_us, station->diagnostics.repeat_us);
}

static bool create(struct sim_device *device)
{
    device->station = calloc(1, sizeof *device->station);
    return device->station != NULL;
}

static void renew(struct sim_device *device)
{
    memset(&device->station->diagnostics, 0, sizeof device->station->diagnostics);
}

static void destroy(struct sim_device *device)
{
    free(device->station);
}

const struct sim_protocol sim_j1939 = {
    .code_digits = 6,
    .create = create,
    .destroy = destroy,
    .renew = renew,
    .start = start,
    .receive = receive,
    .decide = decide,
    .deadline = deadline,
    .expire = sim_transport_expire, /* a DM1 that is due goes out with the decision that follows */
};
