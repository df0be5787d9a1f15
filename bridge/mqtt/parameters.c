#include "bridge/mqtt/parameters.h"

#include "base/clock.h"
#include "base/ring.h"
#include "base/text.h"
#include "bridge/mqtt/parameter_json.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* Where the requests for valves that do not exist queue. */
#define NO_VALVE MAX_SLOT

struct errand {
    struct errand *next;
    char valve[NAME_SIZE];
    json_t *request;
    int64_t at_us;
    bool is_waiting; /* neither refused nor begun */
    struct inquiry inquiry;
};

struct mqtt_parameters {
    struct image *image;
    bool may_write;
    struct ring *arrivals; /* of pointers */
    atomic_uint count;     /* of errands, there and in the list */
    struct errand *first;
    struct errand **end;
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

static void remove_errand(struct mqtt_parameters *parameters, struct errand **link)
{
    struct errand *errand = *link;
    *link = errand->next;
    if (errand->next == NULL) {
        parameters->end = link;
    }
    inquiry_abandon(&errand->inquiry, parameters->image);
    json_decref(errand->request);
    free(errand);
    parameters->count--;
}

void mqtt_parameters_destroy(struct mqtt_parameters *parameters)
{
    if (parameters == NULL) {
        return;
    }
    take_arrivals(parameters);
    while (parameters->first != NULL) {
        remove_errand(parameters, &parameters->first);
    }
    ring_destroy(parameters->arrivals);
    free(parameters);
}

/* False if it is refused. */
static bool read_request(const struct mqtt_parameters *parameters,
                         const struct set_message *message, struct errand *errand)
{
    const struct plant_spec *plant = image_plant(parameters->image);
    struct inquiry *inquiry = &errand->inquiry;
    size_t valve = 0;
    bool is_known = plant_spec_find_valve(plant, message->valve, &valve);
    inquiry->job = (struct job){.source = SOURCE_MQTT, .valve = is_known ? valve : NO_VALVE};
    bool is_good =
        parameter_request_parse(is_known ? plant->valves[valve].type->dictionary : NULL,
                                message->payload, message->size, &errand->request, inquiry);
    if (!is_known) {
        return inquiry_refuse(inquiry, JOB_UNKNOWN, "there is no valve \"%s\"", message->valve);
    }
    bool is_read = is_good && !inquiry->job.write;
    if (message->retained == RETAINED_LEFT_OVER || (message->retained != RETAINED_NO && !is_read)) {
        return inquiry_refuse(
            inquiry, INQUIRY_LEFT_OVER,
            "a retained request is refused; clear it, and publish without the retain flag");
    }
    if (is_good && parameters->count >= MAX_WAITING_REQUESTS) {
        return inquiry_refuse(inquiry, JOB_BUSY, "%d requests wait already; try again",
                              MAX_WAITING_REQUESTS);
    }
    return is_good;
}

bool mqtt_parameters_take(struct mqtt_parameters *parameters, const struct set_message *message)
{
    if (set_message_is_void(message) || parameters->count >= 2 * MAX_WAITING_REQUESTS) {
        return false;
    }
    struct errand *errand = calloc(1, sizeof *errand);
    if (errand == NULL) {
        return false;
    }
    text_copy(errand->valve, sizeof errand->valve, message->valve);
    errand->at_us = message->at_us - message->held_up_us;
    errand->is_waiting = read_request(parameters, message, errand);
    parameters->count++;
    return ring_push(parameters->arrivals, (const void *)&errand, 1);
}

/* A value is converted only now, since the write before it may have changed its scale. */
static void begin(struct mqtt_parameters *parameters, struct errand *errand, int64_t now_us)
{
    struct inquiry *inquiry = &errand->inquiry;
    errand->is_waiting = false;
    if (now_us - errand->at_us > REQUEST_TIMEOUT_S * US_PER_S) {
        inquiry_refuse(inquiry, JOB_BUSY, "it could not begin within %d s; try again",
                       REQUEST_TIMEOUT_S);
    } else if (inquiry_prepare(inquiry, parameters->image, parameters->may_write, now_us) &&
               (!inquiry->job.write || parameter_request_convert(errand->request, inquiry))) {
        inquiry_submit(inquiry, parameters->image);
    }
}

/* True once it has ended. */
static bool advance(struct mqtt_parameters *parameters, struct errand *errand, int64_t now_us)
{
    parameters->jobs -= errand->inquiry.ticket != 0 ? 1 : 0;
    if (errand->is_waiting && parameters->jobs < JOBS_PER_SOURCE) {
        begin(parameters, errand, now_us);
    }
    bool has_ended = !errand->is_waiting && inquiry_has_ended(&errand->inquiry, parameters->image);
    parameters->jobs += errand->inquiry.ticket != 0 ? 1 : 0;
    return has_ended;
}

bool mqtt_parameters_next_reply(struct mqtt_parameters *parameters, struct set_result *reply,
                                int64_t now_us)
{
    bool is_held_up[NO_VALVE + 1] = {false};
    take_arrivals(parameters);
    for (struct errand **link = &parameters->first; *link != NULL; link = &(*link)->next) {
        struct errand *errand = *link;
        size_t valve = errand->inquiry.job.valve;
        if (!is_held_up[valve] && advance(parameters, errand, now_us)) {
            memcpy(reply->valve, errand->valve, sizeof reply->valve);
            reply->payload = parameter_reply(errand->request, &errand->inquiry);
            remove_errand(parameters, link);
            return true;
        }
        is_held_up[valve] = true;
    }
    return false;
}
