/* Chooses the next message: a valve's topics, a bus's state, an answer or an event. */
#include "bridge/mqtt/publisher.h"

#include "base/clock.h"
#include "base/text.h"
#include "bridge/json/payloads.h"
#include "bridge/mqtt/published.h"

#include <stdlib.h>
#include <string.h>

#define REPEAT_US (10 * US_PER_S)
#define BUS_PERIOD_US (2 * US_PER_S)
#define LONG_AGO (INT64_MIN / 2)

/*
 * A broker may drop a message with QoS 0 unnoticed, so what seldom changes is repeated too, at
 * growing gaps. QoS 1 would fill the queues of absent subscribers, which would then lose events.
 */
#define FIRST_GAP_US (15 * US_PER_S)
#define LONGEST_GAP_US (3600 * US_PER_S)
#define STAGGER_US (20 * US_PER_MS) /* between valves, for a broker that drops from bursts */

struct repetition {
    int64_t gap_us;
    int64_t due_us;
};

struct valve_memory {
    struct published published;
    int64_t state_at_us;
    char *info; /* as text, which takes a tenth of the memory of its tree */
    uint32_t info_revision;
    struct repetition info_repetition;
    bool has_history;
    uint32_t history_revision;
    struct repetition history_repetition;
};

struct bus_memory {
    enum bus_state state;
    int64_t at_us;
};

enum stage {
    STAGE_ARRIVING,
    STAGE_ONLINE,
    STAGE_LEAVING,
    STAGE_GONE,
};

struct publisher {
    const struct mqtt_settings *settings;
    const struct plant_spec *plant;
    struct image *image;
    struct journal *journal;
    struct mqtt_commands *commands;
    struct mqtt_parameters *parameters;
    int64_t interval_us;
    enum stage stage;
    size_t cursor; /* the valve to look at next */
    bool sent_event_last;
    struct send_limits limits;
    struct bus_memory buses[MAX_BUSES];
    struct valve_memory valves[];
};

struct publisher *publisher_create(const struct mqtt_settings *settings, struct image *image,
                                   struct journal *journal, struct mqtt_commands *commands,
                                   struct mqtt_parameters *parameters)
{
    const struct plant_spec *plant = image_plant(image);
    struct publisher *publisher =
        calloc(1, sizeof *publisher + plant->valve_count * sizeof(struct valve_memory));
    if (publisher != NULL) {
        publisher->settings = settings;
        publisher->plant = plant;
        publisher->image = image;
        publisher->journal = journal;
        publisher->commands = commands;
        publisher->parameters = parameters;
    }
    return publisher;
}

void publisher_restart(struct publisher *publisher)
{
    for (size_t i = 0; i < publisher->plant->valve_count; i++) {
        free(publisher->valves[i].info);
        publisher->valves[i] = (struct valve_memory){.state_at_us = LONG_AGO};
    }
    for (size_t i = 0; i < publisher->plant->bus_count; i++) {
        publisher->buses[i].at_us = LONG_AGO;
    }
    publisher->interval_us = ms_to_us(publisher->settings->client.interval_ms);
    publisher->stage = STAGE_ARRIVING;
    publisher->cursor = 0;
}

void publisher_destroy(struct publisher *publisher)
{
    if (publisher != NULL) {
        publisher_restart(publisher);
        free(publisher);
    }
}

void publisher_set_limits(struct publisher *publisher, struct send_limits limits)
{
    publisher->limits = limits;
}

void publisher_finish(struct publisher *publisher)
{
    publisher->stage = STAGE_LEAVING;
    publisher->interval_us = 0;
    publisher->cursor = 0;
}

bool publisher_has_finished(const struct publisher *publisher)
{
    return publisher->stage == STAGE_GONE;
}

void publisher_topic(const struct publisher *publisher, char topic[TOPIC_SIZE], const char *format,
                     ...)
{
    text_format(topic, TOPIC_SIZE, "%s/%s/", publisher->settings->topic_prefix,
                publisher->plant->name);
    va_list arguments;
    va_start(arguments, format);
    text_vappend(topic, TOPIC_SIZE, format, arguments);
    va_end(arguments);
}

/* Releases `payload`. */
static bool compose(const struct publisher *publisher, struct outgoing *message, const char *valve,
                    const char *leaf, json_t *payload)
{
    publisher_topic(publisher, message->topic, "valve/%s/%s", valve, leaf);
    message->payload = json_dumps(payload, PAYLOAD_FORMAT);
    json_decref(payload);
    return true;
}

/* ---- A valve's retained topics ---- */

static bool is_state_due(const struct publisher *publisher, size_t valve,
                         const struct valve_status *status, int64_t now_us)
{
    const struct valve_memory *memory = &publisher->valves[valve];
    int64_t age_us = now_us - memory->state_at_us;
    if (age_us < publisher->interval_us) {
        return false;
    }
    return age_us >= REPEAT_US ||
           published_is_outdated(&memory->published, &publisher->settings->client.dead_bands,
                                 publisher->image, valve, status);
}

/* Returns true if a topic is to be published now, because it is new or its gap is over. */
static bool take_turn(struct repetition *repetition, bool is_new, size_t valve, int64_t now_us)
{
    if (!is_new && now_us < repetition->due_us) {
        return false;
    }
    repetition->gap_us = is_new ? FIRST_GAP_US : earlier(2 * repetition->gap_us, LONGEST_GAP_US);
    repetition->due_us = now_us + repetition->gap_us + (int64_t)valve * STAGGER_US;
    return true;
}

/* Returns NULL if the info is unchanged, and its repetition is not due. */
static json_t *due_info(struct valve_memory *memory, size_t valve, const struct valve_view *view,
                        int64_t now_us)
{
    json_t *info = payload_of_info(view);
    memory->info_revision = view->status.detail_revision;
    char *text = json_dumps(info, PAYLOAD_FORMAT);
    bool is_new = text != NULL && (memory->info == NULL || strcmp(text, memory->info) != 0);
    free(memory->info);
    memory->info = text;
    if (!take_turn(&memory->info_repetition, is_new, valve, now_us)) {
        json_decref(info);
        return NULL;
    }
    return info;
}

static bool is_too_large(const struct publisher *publisher, struct outgoing *message)
{
    uint32_t limit = publisher->limits.packet_size;
    message->size = message->payload != NULL ? strlen(message->payload) : 0;
    return limit != 0 && outgoing_packet_size(message, 0) > limit;
}

static bool compose_history(const struct publisher *publisher, size_t valve,
                            struct outgoing *message)
{
    const char *name = publisher->plant->valves[valve].name;
    json_t *entries = payload_of_history(publisher->journal, valve);
    compose(publisher, message, name, "history", json_incref(entries));
    /* An empty array would say that there has been no error. */
    while (json_array_size(entries) > 1 && is_too_large(publisher, message)) {
        free(message->payload);
        json_array_remove(entries, json_array_size(entries) - 1);
        compose(publisher, message, name, "history", json_incref(entries));
    }
    json_decref(entries);
    return true;
}

static bool next_of_valve(struct publisher *publisher, size_t valve, struct outgoing *message,
                          int64_t now_us)
{
    struct valve_memory *memory = &publisher->valves[valve];
    const char *name = publisher->plant->valves[valve].name;
    struct valve_view view;
    image_read_valve(publisher->image, valve, now_us, &view.status);

    if (memory->info == NULL || memory->info_revision != view.status.detail_revision ||
        now_us >= memory->info_repetition.due_us) {
        valve_view_read_at(publisher->image, valve, now_us, &view);
        json_t *info = due_info(memory, valve, &view, now_us);
        if (info != NULL) {
            return compose(publisher, message, name, "info", info);
        }
    }
    uint32_t revision = journal_revision(publisher->journal, valve);
    bool is_new = !memory->has_history || memory->history_revision != revision;
    if (take_turn(&memory->history_repetition, is_new, valve, now_us)) {
        memory->has_history = true;
        memory->history_revision = revision;
        return compose_history(publisher, valve, message);
    }
    if (!is_state_due(publisher, valve, &view.status, now_us)) {
        return false;
    }
    valve_view_read_at(publisher->image, valve, now_us, &view);
    memory->published = published_of(&view);
    memory->state_at_us = now_us;
    return compose(publisher, message, name, "state", payload_of_state(&view));
}

static bool next_of_bus(struct publisher *publisher, size_t bus, struct outgoing *message,
                        int64_t now_us)
{
    struct bus_memory *memory = &publisher->buses[bus];
    struct bus_status status = image_read_bus(publisher->image, bus);
    int64_t period_us = status.state != memory->state ? publisher->interval_us : BUS_PERIOD_US;
    if (now_us - memory->at_us < period_us) {
        return false;
    }
    *memory = (struct bus_memory){status.state, now_us};
    json_t *payload = payload_of_bus(&status);
    publisher_topic(publisher, message->topic, "bus/%s/state", publisher->plant->buses[bus].name);
    message->payload = json_dumps(payload, PAYLOAD_FORMAT);
    json_decref(payload);
    return true;
}

/*
 * Returns false at the end of a round. It resumes where it stopped, so a slow broker skips no
 * valve.
 */
static bool next_retained(struct publisher *publisher, struct outgoing *message, int64_t now_us)
{
    const struct plant_spec *plant = publisher->plant;
    message->delivery = DELIVERY_RETAINED;
    for (; publisher->cursor < plant->valve_count; publisher->cursor++) {
        size_t valve = publisher->cursor;
        if (next_of_valve(publisher, valve, message, now_us)) {
            /* A valve's state is its last message in a round. */
            publisher->cursor += publisher->valves[valve].state_at_us == now_us ? 1 : 0;
            return true;
        }
    }
    for (size_t i = 0; i < plant->bus_count; i++) {
        if (next_of_bus(publisher, i, message, now_us)) {
            return true;
        }
    }
    return false;
}

/* ---- The rest ---- */

/* An id such as a time in seconds must come back as the same number, and may need all digits. */
static char *dump_answer(const json_t *answer)
{
    char *text = json_dumps(answer, JSON_COMPACT | JSON_REAL_PRECISION(15));
    json_t *read_back = json_loads(text, 0, NULL);
    if (!json_equal(answer, read_back)) {
        free(text);
        text = json_dumps(answer, JSON_COMPACT);
    }
    json_decref(read_back);
    return text;
}

static bool next_answer(struct publisher *publisher, struct outgoing *message, int64_t now_us)
{
    struct set_result result;
    if (mqtt_commands_next_result(publisher->commands, &result)) {
        publisher_topic(publisher, message->topic, "valve/%s/result", result.valve);
    } else if (publisher->stage != STAGE_LEAVING &&
               mqtt_parameters_next_reply(publisher->parameters, &result, now_us)) {
        publisher_topic(publisher, message->topic, "valve/%s/parameter/reply", result.valve);
    } else {
        return false;
    }
    message->payload = dump_answer(result.payload);
    message->delivery = DELIVERY_ANSWER;
    json_decref(result.payload);
    return true;
}

static bool next_event(struct publisher *publisher, struct outgoing *message)
{
    struct record record;
    message->delivery = DELIVERY_CONFIRMED;
    return !publisher->limits.holds_events && journal_next_outgoing(publisher->journal, &record) &&
           compose(publisher, message, record.valve, "event", payload_of_event(&record));
}

static bool announce(struct publisher *publisher, struct outgoing *message, enum stage stage)
{
    publisher->stage = stage;
    publisher_topic(publisher, message->topic, "status");
    message->payload = strdup(stage == STAGE_ONLINE ? "online" : "offline");
    message->delivery = DELIVERY_RETAINED_STATUS;
    return true;
}

/*
 * Answers and events alternate with states, so that a backlog or flood does not delay the states.
 */
static bool next_queued(struct publisher *publisher, struct outgoing *message, int64_t now_us)
{
    publisher->sent_event_last =
        next_answer(publisher, message, now_us) || next_event(publisher, message);
    return publisher->sent_event_last;
}

bool publisher_next(struct publisher *publisher, struct outgoing *message, int64_t now_us)
{
    if (publisher->stage == STAGE_GONE) {
        return false;
    }
    if (!publisher->sent_event_last && next_queued(publisher, message, now_us)) {
        return true;
    }
    publisher->sent_event_last = false;
    if (next_retained(publisher, message, now_us)) {
        return true;
    }
    if (publisher->stage == STAGE_ARRIVING) {
        return announce(publisher, message, STAGE_ONLINE);
    }
    if (publisher->stage != STAGE_LEAVING) {
        publisher->cursor = 0;
    }
    if (next_queued(publisher, message, now_us)) {
        return true;
    }
    return publisher->stage == STAGE_LEAVING && announce(publisher, message, STAGE_GONE);
}
