/* The pump's configuration keys: master/slave groups, and ways to lower the bus load. */
#include "base/clock.h"
#include "base/text.h"
#include "device/family/rexroth_sydfec/pump.h"
#include "device/family_keys.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* CANopen's predefined identifiers: a node has one in each block of 0x80, up to its last PDO. */
#define ID_BLOCK 0x80U
#define UNUSED_BLOCK 2 /* 0x101 to 0x17F belong to no node */
#define FIRST_FREE_ID 0x081
#define LAST_FREE_ID 0x57F
#define ID_GROUP 0x380U

#define INTERVAL_STEP_US 750
#define MIN_INTERVAL_US 1500
#define MAX_INTERVAL_US 75000
#define DEFAULT_INTERVAL_US 3000
#define MAX_SYNC_PERIOD_MS 1000

enum pump_key {
    PUMP_MASTER,
    PUMP_GROUP_ID,
    PUMP_GROUP_INTERVAL_MS,
    PUMP_SYNC_ID,
    PUMP_SYNC_EVERY,
    PUMP_FEEDBACK,
    PUMP_FEEDBACK_EVERY,
    PUMP_KEY_COUNT,
};

/* A pump's `settings` are a struct traffic. The rest goes into its spec, where the rules see it. */
#define TRAFFIC(member) FIELD(struct traffic, member)
#define VALVE(member) FIELD(struct valve_spec, member)

static option_reader read_interval;
static option_reader read_feedback;

static const struct option options[PUMP_KEY_COUNT] = {
    [PUMP_MASTER] = {.key = "master"},
    [PUMP_GROUP_ID] = {"group_id", read_number, VALVE(coupling.id), .min = FIRST_FREE_ID,
                       .max = LAST_FREE_ID},
    [PUMP_GROUP_INTERVAL_MS] = {"group_interval_ms", read_interval, VALVE(coupling.interval_us)},
    [PUMP_SYNC_ID] = {"sync_id", read_number, TRAFFIC(sync_id), .min = FIRST_FREE_ID,
                      .max = LAST_FREE_ID},
    [PUMP_SYNC_EVERY] = {"sync_every", read_number, TRAFFIC(sync_every), .min = 1, .max = 100},
    [PUMP_FEEDBACK] = {"feedback", read_feedback, VALVE(lacks_feedback)},
    [PUMP_FEEDBACK_EVERY] = {"feedback_every", read_number, TRAFFIC(feedback_every), .min = 1,
                             .max = 239},
};

#define MISTAKE(pump, key, ...)                                                                    \
    report_mistake((pump)->source->report, (pump)->own[key].line, __VA_ARGS__)

static bool has(const struct valve_keys *pump, enum pump_key key)
{
    return pump->own[key].value != NULL && !pump->own[key].failed;
}

static bool read_interval(const struct yaml_source *source, const struct option *option,
                          const struct node *value, void *field)
{
    static const char wanted[] = "a multiple of 0.75 from 1.5 to 75";
    const char *text = value_text(source, option->key, value, wanted);
    if (text == NULL) {
        return false;
    }
    double ms = 0;
    double interval_us = number_parse(text, &ms) == NULL ? ms * US_PER_MS : 0;
    if (interval_us < MIN_INTERVAL_US || interval_us > MAX_INTERVAL_US ||
        fmod(interval_us, INTERVAL_STEP_US) != 0) {
        report_mistake(source->report, value->line, "%s \"%s\" is not possible; give %s",
                       option->key, excerpt_of(text).text, wanted);
        return false;
    }
    *(uint32_t *)field = (uint32_t)interval_us;
    return true;
}

static bool read_feedback(const struct yaml_source *source, const struct option *option,
                          const struct node *value, void *field)
{
    bool is_on = true;
    bool good = read_flag(source, option, value, &is_on);
    *(bool *)field = !is_on;
    return good;
}

static void read_key(const struct valve_keys *pump, enum pump_key key, struct traffic *traffic)
{
    const struct valve_type *type = pump->valve->type;
    const struct option *option = &options[key];
    if (traffic == NULL) {
        MISTAKE(pump, key, "%s %s has no %s; delete it", text_article(type->name), type->name,
                option->key);
        pump->own[key].failed = true;
    } else if (pump->valve->control == SOURCE_NONE) {
        MISTAKE(pump, key, "with control: none it is never set up; delete %s, or give it an owner",
                option->key);
        pump->own[key].failed = true;
    } else if (key == PUMP_SYNC_ID || key == PUMP_SYNC_EVERY || key == PUMP_FEEDBACK_EVERY) {
        setting_read_into(pump->source, option, &pump->own[key], traffic);
    } else if (option->read != NULL) {
        setting_read_into(pump->source, option, &pump->own[key], pump->valve);
    }
}

static void read_keys(const struct valve_keys *pump)
{
    struct traffic *traffic = NULL;
    if (pump->valve->type == &sydfec_type) {
        pump->valve->settings = traffic = calloc(1, sizeof *traffic);
        if (traffic == NULL) {
            MISTAKE(pump, PUMP_MASTER, "there is not enough memory");
        }
    }
    for (enum pump_key key = PUMP_MASTER; key < PUMP_KEY_COUNT; key++) {
        if (has(pump, key)) {
            read_key(pump, key, traffic);
        }
    }
}

/* ---- Groups ---- */

/* Why `master` cannot be this pump's master, or NULL. */
static const char *objection_to(const struct valve_keys *pump, const struct valve_spec *master)
{
    const struct valve_spec *slave = pump->valve;
    const struct valve_keys *masters_keys = pump + (master - slave);
    if (master == slave) {
        return "is this valve itself; only slaves have the key master";
    }
    if (master->type != slave->type) {
        return "is of another type; name a pump like this one";
    }
    if (master->bus != slave->bus) {
        return "is on another bus; put the whole group on one";
    }
    if (masters_keys->own[PUMP_MASTER].value != NULL) {
        return "is a slave itself; name the group's one master";
    }
    return master->control == SOURCE_NONE ? "has control: none; give it an owner" : NULL;
}

/* In the device's own sign. */
static struct range limits_of(const struct valve_spec *valve, size_t value)
{
    struct range limits = valve->limits[value];
    return value == 0 && valve->invert ? (struct range){-limits.max, -limits.min} : limits;
}

static void check_limits(const struct valve_keys *pump, const struct valve_spec *master)
{
    for (size_t i = 0; i < pump->valve->type->value_count; i++) {
        struct range own = limits_of(pump->valve, i);
        struct range masters = limits_of(master, i);
        if (masters.min < own.min || masters.max > own.max) {
            report_mistake(pump->source->report, pump->limits->line,
                           "its master \"%s\" could take it beyond these %s limits; give the "
                           "master the same limits and the same invert",
                           master->name, master->type->values[i]->name);
        }
    }
}

static void join_group(const struct valve_keys *pump)
{
    if (!has(pump, PUMP_MASTER)) {
        return;
    }
    const char *name = value_text(pump->source, options[PUMP_MASTER].key,
                                  pump->own[PUMP_MASTER].value, "the name of a pump");
    size_t index;
    if (name == NULL) {
        return;
    }
    if (!plant_spec_find_valve(pump->plant, name, &index)) {
        MISTAKE(pump, PUMP_MASTER, "master \"%s\" is unknown; give the name of a valve",
                excerpt_of(name).text);
        return;
    }
    struct valve_spec *master = &pump->plant->valves[index];
    if (master->bus == NO_BUS) {
        return;
    }
    const char *objection = objection_to(pump, master);
    if (objection != NULL) {
        MISTAKE(pump, PUMP_MASTER, "master \"%s\" %s", master->name, objection);
        return;
    }
    check_limits(pump, master);
    struct coupling_spec *coupling = &master->coupling;
    coupling->master = master;
    coupling->id = coupling->id != 0 ? coupling->id : (uint16_t)(ID_GROUP + master->address);
    coupling->interval_us =
        coupling->interval_us != 0 ? coupling->interval_us : DEFAULT_INTERVAL_US;
    pump->valve->coupling = *coupling;
}

/* ---- Identifiers and SYNCs ---- */

static void check_id(const struct valve_keys *pump, enum pump_key key, uint32_t id)
{
    const struct valve_spec *valve = pump->valve;
    for (size_t i = 0; i < pump->plant->valve_count; i++) {
        const struct valve_spec *other = &pump->plant->valves[i];
        bool is_own_group = key == PUMP_GROUP_ID && other->coupling.master == valve;
        bool is_its_default = is_own_group && other == valve && id == ID_GROUP + valve->address;
        bool is_predefined = id % ID_BLOCK == other->address && id / ID_BLOCK != UNUSED_BLOCK;
        if (other->bus != valve->bus || is_its_default) {
            continue;
        }
        if (is_predefined || (!is_own_group && other->coupling.id == id)) {
            MISTAKE(pump, key,
                    "%s 0x%03X is an identifier of \"%s\"; take a free one, such as 0x101",
                    options[key].key, id, other->name);
            return;
        }
    }
}

static void check_sync(const struct valve_keys *pump)
{
    const struct valve_spec *valve = pump->valve;
    struct traffic *own = (struct traffic *)valve->settings;
    uint32_t cycle_ms = pump->plant->buses[valve->bus].cycle_ms;
    check_id(pump, PUMP_SYNC_ID, own->sync_id);
    own->sync_every = (uint8_t)later(own->sync_every, 1);
    if (cycle_ms * own->sync_every > MAX_SYNC_PERIOD_MS) {
        MISTAKE(pump, PUMP_SYNC_EVERY,
                "its SYNCs would be over 1 s apart; use sync_every %u or less",
                MAX_SYNC_PERIOD_MS / cycle_ms);
    }
    for (const struct valve_spec *other = pump->plant->valves; other < valve; other++) {
        struct traffic others = other->bus == valve->bus ? catalog_traffic(other) : *own;
        if (others.sync_id == own->sync_id && others.sync_every != own->sync_every) {
            MISTAKE(pump, PUMP_SYNC_ID,
                    "\"%s\" has this sync_id with sync_every %u; give both the same", other->name,
                    others.sync_every);
            return;
        }
    }
}

static void check_pump(const struct valve_keys *pump)
{
    const struct valve_spec *valve = pump->valve;
    for (enum pump_key key = PUMP_GROUP_ID; key <= PUMP_GROUP_INTERVAL_MS; key++) {
        if (has(pump, key) && !valve_spec_is_master(valve)) {
            MISTAKE(pump, key, "%s is for a valve that another names as its master; delete it",
                    options[key].key);
        }
    }
    if (has(pump, PUMP_GROUP_ID) && valve_spec_is_master(valve)) {
        check_id(pump, PUMP_GROUP_ID, valve->coupling.id);
    }
    if (has(pump, PUMP_SYNC_ID)) {
        check_sync(pump);
    } else if (has(pump, PUMP_SYNC_EVERY) && pump->own[PUMP_SYNC_ID].value == NULL) {
        MISTAKE(pump, PUMP_SYNC_EVERY, "sync_every needs a SYNC of its own; add sync_id: 0x101");
    }
    if (valve->lacks_feedback && pump->own[PUMP_MASTER].value == NULL) {
        MISTAKE(pump, PUMP_FEEDBACK, "only a slave can run without feedback; use feedback_every");
    } else if (valve->lacks_feedback && has(pump, PUMP_FEEDBACK_EVERY)) {
        MISTAKE(pump, PUMP_FEEDBACK_EVERY, "feedback is off; delete feedback_every");
    }
}

/* The driver and the presets would overwrite each other at every boot. */
static void refuse_preset(const struct valve_keys *pump, const char *name, unsigned line,
                          const char *advice)
{
    for (size_t i = 0; i < pump->valve->preset_count; i++) {
        if (strcmp(pump->valve->presets[i].row->name, name) == 0) {
            report_mistake(pump->source->report, line,
                           "parameter %s: the gateway sets it; delete it, and use %s", name,
                           advice);
        }
    }
}

static void check_presets(const struct valve_keys *pump)
{
    const struct valve_spec *valve = pump->valve;
    unsigned line = pump->parameters->line;
    if (valve->type == &sydfec_type && valve->control != SOURCE_NONE) {
        refuse_preset(pump, "sync-id", line, "sync_id");
    }
    if (catalog_traffic(valve).feedback_every != 0) {
        refuse_preset(pump, "tpdo1-type", line, "feedback_every");
    }
    if (valve->lacks_feedback) {
        refuse_preset(pump, "tpdo1-id", line, "feedback");
    }
    if (valve->coupling.master != NULL) {
        refuse_preset(pump, "group-role", line, "master");
        refuse_preset(pump, valve_spec_is_master(valve) ? "tpdo3-id" : "rpdo3-id", line,
                      "group_id");
    }
    if (valve_spec_is_master(valve)) {
        refuse_preset(pump, "group-interval", line, "group_interval_ms");
    }
}

/* A pump may name a master that comes later in the file, so each pass covers all valves. */
static void read_plant(const struct valve_keys *all)
{
    static void (*const passes[])(const struct valve_keys *) = {read_keys, join_group, check_pump,
                                                                check_presets, NULL};
    for (size_t pass = 0; passes[pass] != NULL; pass++) {
        for (size_t i = 0; i < all->plant->valve_count; i++) {
            if (all[i].valve->bus != NO_BUS) {
                passes[pass](&all[i]);
            }
        }
    }
}

const struct family_keys sydfec_keys = {options, PUMP_KEY_COUNT, .read_plant = read_plant};
