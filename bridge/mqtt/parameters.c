/* Parses parameter requests, queues them, and builds their replies. */
#include "bridge/mqtt/parameters.h"

#include "base/clock.h"
#include "base/ring.h"
#include "base/text.h"
#include "bridge/mqtt/set_payload.h"
#include "bridge/sources.h"
#include "valve/parameter/client_job.h"

#include <jansson.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define NUMBER_SIZE 32

/* ---- The request ---- */

static bool is_scalar(const json_t *value)
{
    return json_is_string(value) || json_is_number(value);
}

static bool check_keys(json_t *request, struct client_job *client_job)
{
    for (void *at = json_object_iter(request); at; at = json_object_iter_next(request, at)) {
        const char *key = json_object_iter_key(at);
        const json_t *value = json_object_iter_value(at);
        bool is_id = strcmp(key, "id") == 0;
        if (!is_id && strcmp(key, "parameter") != 0 && strcmp(key, "value") != 0 &&
            strcmp(key, "raw") != 0) {
            return client_job_refuse(
                client_job, JOB_MALFORMED,
                "key \"%.40s\" is unknown; a request takes parameter, value or raw, and id", key);
        }
        if (!is_scalar(value) && !(is_id && json_is_null(value))) {
            return client_job_refuse(client_job, JOB_MALFORMED, "%s must be a string or a number",
                                     key);
        }
    }
    return true;
}

/*
 * Checks the form, and sets the job's row and direction; false if that has ended it. `request`
 * is the caller's to release either way, and may be NULL. `dictionary` may be NULL.
 */
static bool parameter_request_parse(const struct dictionary *dictionary, const char *payload,
                                    size_t size, json_t **request, struct client_job *client_job)
{
    char why[SET_ERROR_SIZE];
    *request = set_load("request", payload, size, why);
    if (*request == NULL) {
        return client_job_refuse(client_job, JOB_MALFORMED, "%s", why);
    }
    const char *key = json_string_value(json_object_get(*request, "parameter"));
    if (!check_keys(*request, client_job)) {
        return false;
    }
    if (key == NULL) {
        return client_job_refuse(
            client_job, JOB_MALFORMED,
            "a request is an object that names its parameter in a string, such "
            "as {\"parameter\":\"0x1018:04\"}");
    }
    bool has_value = json_object_get(*request, "value") != NULL;
    bool has_raw = json_object_get(*request, "raw") != NULL;
    if (has_value && has_raw) {
        return client_job_refuse(client_job, JOB_MALFORMED, "give value or raw, not both");
    }
    client_job->job.write = has_value || has_raw;
    client_job->row = parameter_find(dictionary, key, client_job->error, sizeof client_job->error);
    client_job->outcome = client_job->row != NULL ? JOB_DONE : JOB_UNKNOWN;
    return client_job->row != NULL;
}

static bool convert_text(const char *text, struct client_job *client_job)
{
    if (text == NULL) {
        return client_job_refuse(client_job, JOB_BAD_VALUE, "it is a text; give a string as value");
    }
    if (!parameter_check_text(client_job->row, text, client_job->error, sizeof client_job->error)) {
        return false;
    }
    client_job->job.size = strnlen(text, JOB_DATA_SIZE);
    memcpy(client_job->job.data, text, client_job->job.size);
    return true;
}

static bool convert_number(const json_t *given, bool is_raw, struct client_job *client_job)
{
    const struct parameter *row = client_job->row;
    char digits[NUMBER_SIZE];
    text_format(digits, sizeof digits, "%.15g", json_number_value(given));
    const char *text = json_is_string(given) ? json_string_value(given) : digits;
    char *why = client_job->error;
    size_t size = sizeof client_job->error;
    int64_t number = 0;
    bool is_good;
    if (is_raw) {
        is_good = parameter_parse_raw(row, text, &number, why, size);
    } else if (json_is_string(given) || row->choices != NULL) {
        is_good = parameter_parse(row, text, client_job->nominal_bar, &number, why, size);
    } else {
        is_good = parameter_from_value(row, json_number_value(given), client_job->nominal_bar,
                                       &number, why, size);
    }
    client_job_set_number(client_job, number);
    return is_good;
}

/* Gives a prepared write its value. Returns false if that has ended it. */
static bool parameter_request_convert(const json_t *request, struct client_job *client_job)
{
    const json_t *value = json_object_get(request, "value");
    const json_t *raw = json_object_get(request, "raw");
    bool is_good = client_job->row->type == DATA_TEXT
                       ? convert_text(json_string_value(value), client_job)
                       : convert_number(raw != NULL ? raw : value, raw != NULL, client_job);
    client_job->outcome = is_good ? JOB_DONE : JOB_BAD_VALUE;
    return is_good;
}

/* ---- The reply ---- */

static void add_value(json_t *reply, const struct client_job *client_job)
{
    const struct parameter *row = client_job->row;
    char text[PARAMETER_TEXT_SIZE];
    if (row->type == DATA_TEXT) {
        parameter_format_text(client_job->job.data, client_job->job.size, text, sizeof text);
        json_object_set_new(reply, "value", json_string(text));
        return;
    }
    int64_t number = client_job_number(client_job);
    parameter_format(row, number, client_job->nominal_bar, text, sizeof text);
    if (parameter_name_of(row, number) != NULL || row->bits != NULL || row->is_hexadecimal) {
        json_object_set_new(reply, "value", json_string(text));
    } else {
        json_object_set_new(reply, "value", json_loads(text, JSON_DECODE_ANY, NULL));
    }
    if (row->unit != NULL) {
        json_object_set_new(reply, "unit", json_string(row->unit));
    }
    json_object_set_new(reply, "raw", json_integer(number));
}

/* For a job that has ended. */
static json_t *parameter_reply(const json_t *request, const struct client_job *client_job)
{
    const struct parameter *row = client_job->row;
    json_t *id = json_object_get(request, "id");
    bool is_good = client_job_has_succeeded(client_job);
    json_t *reply = json_pack("{s:O?, s:b, s:s, s:s?}", "id", is_scalar(id) ? id : NULL, "ok",
                              is_good, "outcome", job_outcome_name(client_job->outcome),
                              "parameter", row != NULL ? row->name : NULL);
    if (is_good && row != NULL) {
        add_value(reply, client_job);
    } else {
        json_object_set_new(reply, "error", json_string(client_job->error));
    }
    if (client_job->outcome == JOB_ABORTED) {
        json_object_set_new(reply, "abort_code",
                            json_sprintf("0x%08X", client_job->job.abort_code));
    }
    return reply;
}

/* ---- The queue ---- */

/* Requests for a valve that does not exist are queued under this index. */
#define NO_VALVE MAX_SLOT

struct queued {
    struct queued *next;
    char valve[NAME_SIZE];
    json_t *request;
    int64_t at_us;
    bool is_waiting; /* neither refused nor begun */
    struct client_job client_job;
};

struct mqtt_parameters {
    struct image *image;
    bool may_write;
    struct ring *arrivals; /* of pointers */
    atomic_uint count;     /* of requests, in the ring and in the list */
    struct queued *first;
    struct queued **end;
    unsigned jobs; /* under way */
};

struct mqtt_parameters *mqtt_parameters_create(struct image *image, bool may_write)
{
    struct mqtt_parameters *parameters = calloc(1, sizeof *parameters);
    struct ring *arrivals = ring_create(sizeof(void *), 2 * MAX_WAITING_REQUESTS);
    if (parameters == NULL || arrivals == NULL) {
        free(parameters);
        ring_destroy(arrivals);
        return NULL;
    }
    parameters->image = image;
    parameters->may_write = may_write;
    parameters->arrivals = arrivals;
    parameters->end = &parameters->first;
    return parameters;
}

static void take_arrivals(struct mqtt_parameters *parameters)
{
    while (ring_pop(parameters->arrivals, parameters->end)) {
        parameters->end = &(*parameters->end)->next;
    }
}

static void remove_queued(struct mqtt_parameters *parameters, struct queued **link)
{
    struct queued *queued = *link;
    *link = queued->next;
    if (queued->next == NULL) {
        parameters->end = link;
    }
    client_job_abandon(&queued->client_job, parameters->image);
    json_decref(queued->request);
    free(queued);
    parameters->count--;
}

void mqtt_parameters_destroy(struct mqtt_parameters *parameters)
{
    if (parameters == NULL) {
        return;
    }
    take_arrivals(parameters);
    while (parameters->first != NULL) {
        remove_queued(parameters, &parameters->first);
    }
    ring_destroy(parameters->arrivals);
    free(parameters);
}

/* Returns false if it is refused. */
static bool read_request(const struct mqtt_parameters *parameters,
                         const struct set_message *message, struct queued *queued)
{
    const struct plant_spec *plant = image_plant(parameters->image);
    struct client_job *client_job = &queued->client_job;
    size_t valve = 0;
    bool is_known = plant_spec_find_valve(plant, message->valve, &valve);
    client_job->job = (struct job){.source = SOURCE_MQTT, .valve = is_known ? valve : NO_VALVE};
    bool is_good =
        parameter_request_parse(is_known ? plant->valves[valve].type->dictionary : NULL,
                                message->payload, message->size, &queued->request, client_job);
    if (!is_known) {
        return client_job_refuse(client_job, JOB_UNKNOWN, "there is no valve \"%s\"",
                                 message->valve);
    }
    bool is_read = is_good && !client_job->job.write;
    if (message->retained == RETAINED_LEFT_OVER || (message->retained != RETAINED_NO && !is_read)) {
        return client_job_refuse(
            client_job, JOB_LEFT_OVER,
            "a retained request is refused; clear it, and publish without the retain flag");
    }
    if (is_good && parameters->count >= MAX_WAITING_REQUESTS) {
        return client_job_refuse(client_job, JOB_BUSY, "%d requests wait already; try again",
                                 MAX_WAITING_REQUESTS);
    }
    return is_good;
}

bool mqtt_parameters_take(struct mqtt_parameters *parameters, const struct set_message *message)
{
    if (set_message_is_ignored(message) || parameters->count >= 2 * MAX_WAITING_REQUESTS) {
        return false;
    }
    struct queued *queued = calloc(1, sizeof *queued);
    if (queued == NULL) {
        return false;
    }
    text_copy(queued->valve, sizeof queued->valve, message->valve);
    queued->at_us = message->at_us - message->held_up_us;
    queued->is_waiting = read_request(parameters, message, queued);
    parameters->count++;
    return ring_push(parameters->arrivals, (const void *)&queued, 1);
}

/* A value is converted only now, since the write before it may have changed its scale. */
static void begin(struct mqtt_parameters *parameters, struct queued *queued, int64_t now_us)
{
    struct client_job *client_job = &queued->client_job;
    queued->is_waiting = false;
    if (now_us - queued->at_us > REQUEST_TIMEOUT_S * US_PER_S) {
        client_job_refuse(client_job, JOB_BUSY, "it could not begin within %d s; try again",
                          REQUEST_TIMEOUT_S);
    } else if (client_job_prepare(client_job, parameters->image, parameters->may_write, now_us) &&
               (!client_job->job.write || parameter_request_convert(queued->request, client_job))) {
        client_job_submit(client_job, parameters->image);
    }
}

/* Returns true once it has ended. */
static bool advance(struct mqtt_parameters *parameters, struct queued *queued, int64_t now_us)
{
    parameters->jobs -= queued->client_job.ticket != 0 ? 1 : 0;
    if (queued->is_waiting && parameters->jobs < JOBS_PER_SOURCE) {
        begin(parameters, queued, now_us);
    }
    bool has_ended =
        !queued->is_waiting && client_job_has_ended(&queued->client_job, parameters->image);
    parameters->jobs += queued->client_job.ticket != 0 ? 1 : 0;
    return has_ended;
}

bool mqtt_parameters_next_reply(struct mqtt_parameters *parameters, struct set_result *reply,
                                int64_t now_us)
{
    bool is_held_up[NO_VALVE + 1] = {false};
    take_arrivals(parameters);
    for (struct queued **link = &parameters->first; *link != NULL; link = &(*link)->next) {
        struct queued *queued = *link;
        size_t valve = queued->client_job.job.valve;
        if (!is_held_up[valve] && advance(parameters, queued, now_us)) {
            memcpy(reply->valve, queued->valve, sizeof reply->valve);
            reply->payload = parameter_reply(queued->request, &queued->client_job);
            remove_queued(parameters, link);
            return true;
        }
        is_held_up[valve] = true;
    }
    return false;
}
