/* Turns a mailbox's registers into a parameter request, and its outcome into registers. */
#include "bridge/modbus/registers.h"

#include "bridge/modbus/map.h"
#include "bridge/sources.h"
#include "valve/parameter/client_job.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* No object has a lower index, and no M-number is as high. */
#define FIRST_INDEX 0x1000

/* From this value on, a float cannot hold every whole number. */
#define INEXACT_FLOAT 16777216.0

struct mailbox {
    uint16_t words[MAP_MAILBOX_LENGTH];
    bool has_number; /* until then, its 0 was never written */
    bool is_waiting;
    uint16_t awaited; /* the number of that request */
};

struct client {
    struct ip_address address;
    int64_t wrote_at_us;
    struct mailbox *boxes; /* one for each valve; NULL if the place is free */
};

struct pending {
    struct mailbox *box; /* NULL if the place is free */
    struct client_job client_job;
};

struct mailboxes {
    const struct modbus_settings *settings;
    struct image *image;
    const struct commands *commands;
    struct client clients[MAILBOX_CLIENTS];
    struct pending pending[JOBS_PER_SOURCE];
};

/* ---- Registers ---- */

static uint32_t first_offset(void)
{
    return map_fields[FIELD_REQUEST_OPERATION].offset;
}

static uint16_t *field(struct mailbox *box, enum map_field_id id)
{
    return &box->words[map_fields[id].offset - first_offset()];
}

static uint32_t get_long(const struct mailboxes *mailboxes, const uint16_t *words)
{
    size_t low = mailboxes->settings->low_word_first ? 0 : 1;
    return (uint32_t)words[1 - low] << 16 | words[low];
}

static void put_long(const struct mailboxes *mailboxes, uint16_t *words, uint32_t value)
{
    size_t low = mailboxes->settings->low_word_first ? 0 : 1;
    words[low] = (uint16_t)value;
    words[1 - low] = (uint16_t)(value >> 16);
}

static void put_reply(const struct mailboxes *mailboxes, struct mailbox *box,
                      const struct client_job *client_job)
{
    int64_t number = 0;
    float value = NAN;
    if (client_job_has_succeeded(client_job)) {
        number = client_job_number(client_job);
        value = (float)parameter_to_value(client_job->row, number, client_job->nominal_bar);
    }
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    box->is_waiting = false;
    *field(box, FIELD_REPLY_NUMBER) = box->awaited;
    *field(box, FIELD_REPLY_OUTCOME) = (uint16_t)client_job->outcome;
    put_long(mailboxes, field(box, FIELD_REPLY_VALUE), bits);
    put_long(mailboxes, field(box, FIELD_REPLY_RAW), (uint32_t)number);
    put_long(mailboxes, field(box, FIELD_REPLY_ABORT_CODE),
             client_job->outcome == JOB_ABORTED ? client_job->job.abort_code : 0);
}

/* ---- Reading a request. A refusal has no text, since no register has room for one. ---- */

static bool refuse(struct client_job *client_job, enum job_outcome outcome)
{
    client_job->outcome = outcome;
    return false;
}

static const struct parameter *find_row(const struct dictionary *dictionary, struct mailbox *box)
{
    uint16_t index = *field(box, FIELD_REQUEST_INDEX);
    uint8_t sub = (uint8_t)*field(box, FIELD_REQUEST_SUB);
    uint8_t bank = (uint8_t)(*field(box, FIELD_REQUEST_SUB) >> 8);
    if (index < FIRST_INDEX) {
        return dictionary_by_manual_number(dictionary, index, bank);
    }
    return dictionary_at(dictionary, (struct parameter_address){index, sub, bank});
}

static bool take_value(uint32_t bits, struct client_job *client_job)
{
    float value;
    memcpy(&value, &bits, sizeof value);
    int64_t number = 0;
    if (!parameter_from_value(client_job->row, value, client_job->nominal_bar, &number,
                              client_job->error, sizeof client_job->error) ||
        (client_job->row->type != DATA_F32 && fabs((double)number) >= INEXACT_FLOAT)) {
        return refuse(client_job, JOB_BAD_VALUE);
    }
    client_job_set_number(client_job, number);
    return true;
}

static bool take_raw(uint32_t bits, struct client_job *client_job)
{
    bool is_unsigned = client_job->row->type == DATA_U32 || client_job->row->type == DATA_F32;
    int64_t number = is_unsigned ? (int64_t)bits : (int64_t)(int32_t)bits;
    if (!parameter_takes(client_job->row, number)) {
        return refuse(client_job, JOB_BAD_VALUE);
    }
    client_job_set_number(client_job, number);
    return true;
}

static bool read_request(const struct mailboxes *mailboxes, struct mailbox *box,
                         struct client_job *client_job, int64_t now_us)
{
    const struct valve_spec *spec = &image_plant(mailboxes->image)->valves[client_job->job.valve];
    uint16_t operation = *field(box, FIELD_REQUEST_OPERATION);
    if (operation < MAILBOX_READ || operation > MAILBOX_WRITE_RAW) {
        return refuse(client_job, JOB_MALFORMED);
    }
    client_job->job.write = operation != MAILBOX_READ;
    client_job->row = find_row(spec->type->dictionary, box);
    if (client_job->row == NULL) {
        return refuse(client_job, JOB_UNKNOWN);
    }
    if (client_job->row->type == DATA_TEXT) {
        return refuse(client_job, JOB_NO_ACCESS);
    }
    bool may_write = mailboxes->settings->write_parameters;
    /* A PLC goes on rewriting its last request while the gateway restarts. */
    if (may_write && client_job_writes(client_job) && !box->has_number) {
        return refuse(client_job, JOB_LEFT_OVER);
    }
    if (!client_job_prepare(client_job, mailboxes->image, may_write, now_us)) {
        return false;
    }
    if (operation == MAILBOX_WRITE_RAW) {
        return take_raw(get_long(mailboxes, field(box, FIELD_REQUEST_RAW)), client_job);
    }
    return operation == MAILBOX_READ ||
           take_value(get_long(mailboxes, field(box, FIELD_REQUEST_VALUE)), client_job);
}

/* ---- Requests under way ---- */

/* Replies are collected only when a client uses a mailbox, since nobody else can see them. */
static void collect(struct mailboxes *mailboxes)
{
    for (size_t i = 0; i < JOBS_PER_SOURCE; i++) {
        struct pending *pending = &mailboxes->pending[i];
        if (pending->box != NULL && client_job_has_ended(&pending->client_job, mailboxes->image)) {
            put_reply(mailboxes, pending->box, &pending->client_job);
            pending->box = NULL;
        }
    }
}

static void begin(struct mailboxes *mailboxes, struct mailbox *box, size_t valve, int64_t now_us)
{
    uint16_t *reply = field(box, FIELD_REPLY_NUMBER);
    memset(reply, 0, (size_t)(box->words + MAP_MAILBOX_LENGTH - reply) * sizeof *reply);
    box->is_waiting = true;
    box->awaited = *field(box, FIELD_REQUEST_NUMBER);

    struct client_job client_job = {.job = {SOURCE_MODBUS, valve}};
    if (read_request(mailboxes, box, &client_job, now_us)) {
        client_job_submit(&client_job, mailboxes->image);
    }
    /* There is always a free place, since there are as many places as tickets. */
    for (size_t i = 0; client_job.ticket != 0 && i < JOBS_PER_SOURCE; i++) {
        if (mailboxes->pending[i].box == NULL) {
            mailboxes->pending[i] = (struct pending){box, client_job};
            return;
        }
    }
    put_reply(mailboxes, box, &client_job);
}

/* ---- Clients ---- */

static void forget(struct mailboxes *mailboxes, struct client *client)
{
    for (size_t i = 0; client->boxes != NULL && i < JOBS_PER_SOURCE; i++) {
        struct pending *pending = &mailboxes->pending[i];
        if (pending->box == &client->boxes[pending->client_job.job.valve]) {
            client_job_abandon(&pending->client_job, mailboxes->image);
            pending->box = NULL;
        }
    }
    free(client->boxes);
    client->boxes = NULL;
}

static struct client *find_client(struct mailboxes *mailboxes, const struct ip_address *address)
{
    for (size_t i = 0; i < MAILBOX_CLIENTS; i++) {
        struct client *client = &mailboxes->clients[i];
        if (client->boxes != NULL && memcmp(&client->address, address, sizeof *address) == 0) {
            return client;
        }
    }
    return NULL;
}

/* Returns NULL when out of memory. */
static struct client *add_client(struct mailboxes *mailboxes, const struct ip_address *address)
{
    struct client *idlest = &mailboxes->clients[0];
    for (size_t i = 1; i < MAILBOX_CLIENTS; i++) {
        if (mailboxes->clients[i].wrote_at_us < idlest->wrote_at_us) {
            idlest = &mailboxes->clients[i];
        }
    }
    forget(mailboxes, idlest);
    idlest->address = *address;
    idlest->boxes = calloc(image_plant(mailboxes->image)->valve_count, sizeof *idlest->boxes);
    return idlest->boxes != NULL ? idlest : NULL;
}

struct mailboxes *mailboxes_create(const struct modbus_settings *settings, struct image *image,
                                   const struct commands *commands)
{
    struct mailboxes *mailboxes = calloc(1, sizeof *mailboxes);
    if (mailboxes != NULL) {
        mailboxes->settings = settings;
        mailboxes->image = image;
        mailboxes->commands = commands;
    }
    return mailboxes;
}

void mailboxes_destroy(struct mailboxes *mailboxes)
{
    for (size_t i = 0; mailboxes != NULL && i < MAILBOX_CLIENTS; i++) {
        forget(mailboxes, &mailboxes->clients[i]);
    }
    free(mailboxes);
}

/* ---- Reading and writing ---- */

void mailboxes_read(struct mailboxes *mailboxes, const struct ip_address *client, size_t valve,
                    uint16_t *detail)
{
    const struct client *known = find_client(mailboxes, client);
    if (known != NULL) {
        collect(mailboxes);
        memcpy(detail + first_offset(), known->boxes[valve].words, sizeof known->boxes->words);
    }
}

bool mailboxes_cover(const struct register_write *write)
{
    const struct map_block *block = &map_blocks[BLOCK_DETAIL];
    uint32_t offset = (write->address - block->address) % block->length;
    return write->address >= block->address && write->address < map_block_end(block) &&
           offset >= first_offset() && offset + write->count <= first_offset() + MAP_MAILBOX_LENGTH;
}

static enum exception write_box(struct mailboxes *mailboxes, struct mailbox *box, size_t valve,
                                uint32_t offset, const struct register_write *write)
{
    uint32_t number_offset = map_fields[FIELD_REQUEST_NUMBER].offset;
    struct mailbox written = *box;
    for (uint32_t i = 0; i < write->count && offset + i <= number_offset; i++) {
        uint16_t *word = &written.words[offset + i - first_offset()];
        *word = (uint16_t)((*word & write->kept_bits) | write->values[i]);
    }
    uint16_t number = *field(&written, FIELD_REQUEST_NUMBER);
    bool is_new = number != 0 && number != *field(box, FIELD_REQUEST_NUMBER);
    if (is_new && box->is_waiting) {
        return EXCEPTION_BUSY;
    }
    *box = written;
    if (is_new) {
        begin(mailboxes, box, valve, write->at_us);
    }
    box->has_number |= offset <= number_offset && offset + write->count > number_offset;
    return EXCEPTION_NONE;
}

static bool is_all_zeros(const struct register_write *write)
{
    static const uint16_t zeros[MAP_MAILBOX_LENGTH];
    return memcmp(write->values, zeros, write->count * sizeof *zeros) == 0;
}

enum exception mailboxes_write(struct mailboxes *mailboxes, const struct register_write *write)
{
    const struct map_block *block = &map_blocks[BLOCK_DETAIL];
    uint32_t position = write->address - block->address;
    size_t valve;
    if (!commands_find_valve(mailboxes->commands, position / block->length, &valve)) {
        return is_all_zeros(write) ? EXCEPTION_NONE : EXCEPTION_ADDRESS;
    }
    collect(mailboxes);
    struct client *client = find_client(mailboxes, &write->from);
    if (client == NULL) {
        client = add_client(mailboxes, &write->from);
    }
    if (client == NULL) {
        return EXCEPTION_FAILURE;
    }
    client->wrote_at_us = write->at_us;
    return write_box(mailboxes, &client->boxes[valve], valve, position % block->length, write);
}
