/* The section `buses`. */
#include "config/sections.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    NAME,
    PROTOCOL,
    LINK,
    BITRATE,
    CYCLE_MS,
    GUARD_MS,
    LIFE_FACTOR,
    ROLE,
    ADDRESS,
    IDENTITY_NUMBER,
    SLOT_MS,
    OPTION_COUNT,
};

#define MIN_DP_BITRATE 9600
#define MAX_DP_BITRATE 12000000

#define BUS(member) FIELD(struct bus_spec, member)
#define LINK_EXAMPLES "socketcan:can0, slcan:/dev/ttyACM0 or slcan:tcp://HOST:PORT"

static const char *const protocols[PROTOCOL_COUNT + 1] = {
    [PROTOCOL_CANOPEN] = "canopen", [PROTOCOL_J1939] = "j1939", [PROTOCOL_PROFIBUS] = "profibus"};
static const char *const roles[] = {[BUS_MASTER] = "master", [BUS_LISTENER] = "listen", NULL};

static const struct option options[OPTION_COUNT] = {
    [NAME] = {"name", read_name, BUS(name), .required = "it a name, such as main"},
    [PROTOCOL] = {"protocol", read_word, BUS(protocol), "canopen", .words = protocols},
    [LINK] = {"link", .required = LINK_EXAMPLES},
    [BITRATE] = {"bitrate", NULL, BUS(bitrate), .min = 10000, .max = 1000000,
                 .required = "the devices' rate in bit/s, such as 250000"},
    [CYCLE_MS] = {"cycle_ms", read_number, BUS(cycle_ms), "10", .min = 1, .max = 1000},
    [GUARD_MS] = {"guard_ms", read_number, BUS(guard_ms), "100", .min = 10, .max = 10000},
    [LIFE_FACTOR] = {"life_factor", read_number, BUS(life_factor), "3", .min = 2, .max = 255},
    [ROLE] = {"role", read_word, BUS(role), "master", .words = roles},
    [ADDRESS] = {"address", NULL, BUS(address), .max = MAX_J1939_ADDRESS},
    [IDENTITY_NUMBER] = {"identity_number", .size = sizeof(uint32_t), .max = MAX_IDENTITY_NUMBER},
    [SLOT_MS] = {"slot_ms", read_number, BUS(slot_ms), "5", .min = 1, .max = 1000},
};

static const struct section section = {"a bus", options, OPTION_COUNT};

static bool read_link(const struct yaml_source *source, const struct option *option,
                      const struct node *value, void *field)
{
    struct link_address *link = field;
    char why[REPORT_TEXT_SIZE];
    const char *text = value_text(source, option->key, value, LINK_EXAMPLES);
    if (text == NULL) {
        return false;
    }
    if (!link_address_parse(text, link, why, sizeof why)) {
        report_mistake(source->report, value->line, "%s", why);
        return false;
    }
    if (!link_is_on_serial_port(link) && link->kind != LINK_REPLAY) {
        return true;
    }
    struct link_address as_written = *link;
    struct node device = {.kind = NODE_TEXT, .line = value->line, .text = as_written.device};
    struct option path = {option->key, .size = sizeof link->device};
    return read_path(source, &path, &device, link->device);
}

static bool is_same_file(const char *a, const char *b)
{
    char real_a[PATH_MAX];
    char real_b[PATH_MAX];
    return realpath(a, real_a) != NULL && realpath(b, real_b) != NULL &&
           strcmp(real_a, real_b) == 0;
}

static bool is_same_link(const struct link_address *a, const struct link_address *b)
{
    bool are_alike = a->kind == b->kind || (link_is_on_serial_port(a) && link_is_on_serial_port(b));
    /* A log can hold several buses. */
    if (!are_alike || a->kind == LINK_REPLAY) {
        return false;
    }
    if (a->kind == LINK_SLCAN_TCP) {
        return a->endpoint.port == b->endpoint.port &&
               strcasecmp(a->endpoint.host, b->endpoint.host) == 0;
    }
    return strcmp(a->device, b->device) == 0 ||
           (link_is_on_serial_port(a) && is_same_file(a->device, b->device));
}

static void check_unique(struct loader *loader, size_t index)
{
    const struct config *config = loader->config;
    const struct bus_notes *notes = &loader->buses[index];
    const char *name = config->plant.buses[index].name;
    bool name_is_open = name[0] != '\0';
    bool link_is_open = notes->has_link;
    for (size_t i = 0; i < index; i++) {
        if (name_is_open && strcasecmp(name, config->plant.buses[i].name) == 0) {
            report_mistake(loader->source.report, notes->name_line,
                           "the bus on line %u is already named \"%s\"; give each its own name",
                           loader->buses[i].name_line, config->plant.buses[i].name);
            name_is_open = false;
            loader->bus_names_lost = true;
        }
        if (link_is_open && loader->buses[i].has_link &&
            is_same_link(&config->links[index], &config->links[i])) {
            report_mistake(loader->source.report, notes->link_line,
                           "this link is already used on line %u; give each bus its own link",
                           loader->buses[i].link_line);
            link_is_open = false;
        }
    }
}

static void check_link_suits(struct loader *loader, size_t index, struct setting *setting)
{
    enum protocol protocol = loader->config->plant.buses[index].protocol;
    bool is_rs485 = loader->config->links[index].kind == LINK_RS485;
    if (setting->failed || is_rs485 == (protocol == PROTOCOL_PROFIBUS)) {
        return;
    }
    report_mistake(loader->source.report, setting->line,
                   is_rs485 ? "a serial: link is for profibus, not %s; write `protocol: profibus`, "
                              "or use " LINK_EXAMPLES
                            : "%s needs an RS-485 port, such as serial:/dev/ttyS1",
                   protocol_name(protocol));
    setting->failed = true;
}

static bool check_bitrate(const struct bus_spec *bus, const struct link_address *link, char *why,
                          size_t size)
{
    return bus->protocol == PROTOCOL_PROFIBUS ? profibus_bitrate_check(bus->bitrate, why, size)
                                              : link_bitrate_check(link, bus->bitrate, why, size);
}

static void read_wiring(struct loader *loader, size_t index, struct setting *settings)
{
    const struct yaml_source *source = &loader->source;
    struct bus_spec *bus = &loader->config->plant.buses[index];
    struct link_address *link = &loader->config->links[index];
    struct bus_notes *notes = &loader->buses[index];
    char why[REPORT_TEXT_SIZE];

    setting_read(source, &options[LINK], read_link, &settings[LINK], link);
    check_link_suits(loader, index, &settings[LINK]);
    struct option bitrate = options[BITRATE];
    if (bus->protocol == PROTOCOL_PROFIBUS) {
        bitrate.min = MIN_DP_BITRATE;
        bitrate.max = MAX_DP_BITRATE;
    }
    setting_read(source, &bitrate, read_number, &settings[BITRATE], &bus->bitrate);
    notes->has_link = !settings[LINK].failed;
    if (notes->has_link && !settings[BITRATE].failed &&
        !check_bitrate(bus, link, why, sizeof why)) {
        report_mistake(source->report, settings[BITRATE].line, "%s", why);
        settings[BITRATE].failed = true;
    }
    notes->has_timing =
        !settings[BITRATE].failed && !settings[CYCLE_MS].failed && !settings[GUARD_MS].failed;
}

static void read_role(struct loader *loader, size_t index, const struct setting *settings)
{
    struct bus_spec *bus = &loader->config->plant.buses[index];
    struct link_address *link = &loader->config->links[index];
    link->listens_only = bus->role == BUS_LISTENER;
    bus->is_replayed = loader->buses[index].has_link && link->kind == LINK_REPLAY;
    if (bus->is_replayed && bus->role != BUS_LISTENER && !settings[ROLE].failed) {
        report_mistake(loader->source.report, settings[LINK].line,
                       "a log can only be listened to; add `role: listen` to this bus");
    }
    if (bus->role == BUS_LISTENER && bus->protocol == PROTOCOL_PROFIBUS) {
        report_mistake(loader->source.report, settings[ROLE].line,
                       "on profibus the gateway is always the master; delete role");
        bus->role = BUS_MASTER;
    }
}

static void refuse_key(struct loader *loader, const struct bus_spec *bus,
                       const struct setting *settings, size_t key, const char *where)
{
    if (settings[key].value != NULL) {
        report_mistake(loader->source.report, settings[key].line,
                       "the gateway has no %s on %s, only on %s; delete it", options[key].key,
                       protocol_name(bus->protocol), where);
    }
}

/* The keys of the gateway as a station: its address, its NAME, and how long it waits for a reply.
 */
static void read_station(struct loader *loader, size_t index, struct setting *settings)
{
    const struct yaml_source *source = &loader->source;
    struct bus_spec *bus = &loader->config->plant.buses[index];
    if (bus->protocol != PROTOCOL_J1939) {
        refuse_key(loader, bus, settings, IDENTITY_NUMBER, "j1939");
    }
    if (bus->protocol == PROTOCOL_PROFIBUS) {
        struct profibus_bus_settings own = {&settings[ADDRESS], &settings[LIFE_FACTOR],
                                            &settings[SLOT_MS]};
        profibus_bus_complete(loader, index, &own);
        return;
    }
    refuse_key(loader, bus, settings, SLOT_MS, "profibus");
    if (bus->protocol != PROTOCOL_J1939) {
        refuse_key(loader, bus, settings, ADDRESS, "j1939 and profibus");
        return;
    }
    struct j1939_bus_settings given = {&settings[ADDRESS], &settings[CYCLE_MS],
                                       &settings[IDENTITY_NUMBER], 0};
    setting_read(source, &options[ADDRESS], read_number, &settings[ADDRESS], &bus->address);
    setting_read(source, &options[IDENTITY_NUMBER], read_number, &settings[IDENTITY_NUMBER],
                 &given.number);
    j1939_bus_complete(loader, index, &given);
}

static void read_bus(struct loader *loader, const struct node *node, size_t index)
{
    struct setting settings[OPTION_COUNT];
    section_read(&loader->source, &section, node, &loader->config->plant.buses[index], settings);
    loader->bus_names_lost |= settings[NAME].failed;
    loader->buses[index] = (struct bus_notes){
        .is_unknown = settings[PROTOCOL].failed,
        .name_line = settings[NAME].line,
        .link_line = settings[LINK].line,
        .cycle_line = settings[CYCLE_MS].line,
    };
    if (!loader->buses[index].is_unknown) {
        read_wiring(loader, index, settings);
        read_role(loader, index, settings);
        read_station(loader, index, settings);
    }
    check_unique(loader, index);
}

void buses_read(struct loader *loader, const struct node *node)
{
    const struct child *item;
    if (!option_items(&loader->source, "buses", node, MAX_BUSES, NULL, &item)) {
        loader->bus_names_lost = true;
    }
    for (; item != NULL; item = item->next) {
        read_bus(loader, item->value, loader->config->plant.bus_count++);
    }
}
