/* Sends messages of any length: in one frame, by BAM, or by RTS/CTS. It receives no long ones. */
#include "base/clock.h"
#include "sim/j1939/station.h"

#define REQUEST_TO_SEND 0x10U
#define CLEAR_TO_SEND 0x11U
#define END_OF_MESSAGE 0x13U
#define BROADCAST_ANNOUNCE 0x20U
#define ABORT 0xFFU

#define ABORT_NO_RESOURCES 2U
#define ABORT_TIMEOUT 3U

#define PACKET_BYTES 7U
#define BAM_SPACING_MS 50
#define ANSWER_TIMEOUT_MS 1250 /* T3 */
#define HOLD_TIMEOUT_MS 1050   /* T4 */

static unsigned packet_count(const struct sim_payload *payload)
{
    return (unsigned)((payload->size + PACKET_BYTES - 1) / PACKET_BYTES);
}

/* Eight bytes from `offset`, with 0xFF for those past the end. */
static uint64_t bits_at(const struct sim_payload *payload, size_t offset)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < FRAME_MAX_LENGTH; i++) {
        uint64_t byte = offset + i < payload->size ? payload->bytes[offset + i] : 0xFF;
        bits |= byte << (8 * i);
    }
    return bits;
}

/* `head` is the first four bytes. The fifth is reserved, or in an RTS, sets no limit. */
static void send_control(struct sim_device *device, uint8_t destination, uint32_t head,
                         uint32_t pgn)
{
    uint64_t bits = head | UINT64_C(0xFF) << 32 | (uint64_t)pgn << 40;
    sim_station_send(device, SIM_TRANSPORT_PRIORITY, SIM_PGN_TRANSPORT_CONTROL | destination, bits);
}

static void send_abort(struct sim_device *device, uint8_t destination, unsigned reason,
                       uint32_t pgn)
{
    send_control(device, destination, ABORT | reason << 8 | 0xFFFF0000U, pgn);
}

/* Packets count from 1. */
static void send_packet(struct sim_device *device, const struct sim_transfer *transfer,
                        unsigned number)
{
    uint64_t bits = number | bits_at(&transfer->payload, (size_t)(number - 1) * PACKET_BYTES) << 8;
    sim_station_send(device, SIM_TRANSPORT_PRIORITY, SIM_PGN_TRANSPORT_DATA | transfer->destination,
                     bits);
}

static bool begin(struct sim_device *device, struct sim_transfer *transfer,
                  const struct sim_payload *payload, uint8_t destination)
{
    bool is_short = payload->size <= FRAME_MAX_LENGTH;
    /* A short message must not overtake an older one of its kind. */
    if (transfer->due_us != NEVER && (!is_short || transfer->payload.pgn == payload->pgn)) {
        return false;
    }
    if (is_short) {
        sim_station_send(device, SIM_DEFAULT_PRIORITY, payload->pgn, bits_at(payload, 0));
        return true;
    }
    bool is_bam = destination == SIM_GLOBAL_ADDRESS;
    *transfer = (struct sim_transfer){
        .due_us = device->bus->now_us + ms_to_us(is_bam ? BAM_SPACING_MS : ANSWER_TIMEOUT_MS),
        .destination = destination,
        .payload = *payload,
    };
    uint32_t control = is_bam ? BROADCAST_ANNOUNCE : REQUEST_TO_SEND;
    send_control(device, destination,
                 control | (uint32_t)payload->size << 8 | packet_count(payload) << 24,
                 payload->pgn);
    return true;
}

void sim_transport_start(struct sim_device *device)
{
    device->station->broadcast.due_us = NEVER;
    device->station->connection.due_us = NEVER;
}

bool sim_transport_broadcast(struct sim_device *device, const struct sim_payload *payload)
{
    return begin(device, &device->station->broadcast, payload, SIM_GLOBAL_ADDRESS);
}

bool sim_transport_send_to(struct sim_device *device, const struct sim_payload *payload,
                           uint8_t destination)
{
    return begin(device, &device->station->connection, payload, destination);
}

static void send_cleared_packets(struct sim_device *device, unsigned count, unsigned first)
{
    struct sim_transfer *connection = &device->station->connection;
    unsigned packets = packet_count(&connection->payload);
    if (count > 0 && (first == 0 || first + count - 1 > packets)) {
        sim_violation(device, SIM_RULE_UNSUPPORTED,
                      "a CTS for packets %u to %u, of a message that has %u", first,
                      first + count - 1, packets);
        return;
    }
    for (unsigned i = 0; i < count; i++) {
        send_packet(device, connection, first + i);
    }
    connection->due_us =
        device->bus->now_us + ms_to_us(count > 0 ? ANSWER_TIMEOUT_MS : HOLD_TIMEOUT_MS);
}

void sim_transport_receive(struct sim_device *device, const struct sim_message *message)
{
    if (message->destination == SIM_GLOBAL_ADDRESS || device->family->j1939->is_minimal ||
        !sim_station_check_length(device, message, FRAME_MAX_LENGTH)) {
        return;
    }
    struct sim_transfer *connection = &device->station->connection;
    uint8_t control = (uint8_t)message->bits;
    uint32_t pgn = (uint32_t)(message->bits >> 40);
    bool is_ours = connection->due_us != NEVER && message->source == connection->destination &&
                   pgn == connection->payload.pgn;
    if (control == REQUEST_TO_SEND) {
        send_abort(device, message->source, ABORT_NO_RESOURCES, pgn);
    } else if (is_ours && control == CLEAR_TO_SEND) {
        send_cleared_packets(device, (uint8_t)(message->bits >> 8), (uint8_t)(message->bits >> 16));
    } else if (is_ours && (control == END_OF_MESSAGE || control == ABORT)) {
        connection->due_us = NEVER;
    }
}

void sim_transport_expire(struct sim_device *device)
{
    struct sim_transfer *broadcast = &device->station->broadcast;
    struct sim_transfer *connection = &device->station->connection;
    int64_t now_us = device->bus->now_us;
    if (broadcast->due_us <= now_us) {
        send_packet(device, broadcast, ++broadcast->packets_sent);
        bool is_done = broadcast->packets_sent == packet_count(&broadcast->payload);
        broadcast->due_us = is_done ? NEVER : now_us + ms_to_us(BAM_SPACING_MS);
    }
    if (connection->due_us <= now_us) {
        send_abort(device, connection->destination, ABORT_TIMEOUT, connection->payload.pgn);
        connection->due_us = NEVER;
    }
}
