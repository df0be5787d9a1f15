/* Reads the file section by section. The section `gateway` is here too. */
#include "config/config.h"

#include "base/text.h"
#include "bridge/sources.h"
#include "config/sections.h"
#include "config/yaml/document.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

/* Room is kept for a suffix, so that a second socket can be named after this one. */
#define SOCKET_SPARE 4
#define SOCKET_SIZE (sizeof(((struct sockaddr_un *)NULL)->sun_path) - SOCKET_SPARE)

enum {
    NAME,
    STATE_DIR,
    SOCKET,
    HISTORY_EVENTS,
    RECORDINGS,
    GATEWAY_OPTION_COUNT,
};

#define CONFIG(member) FIELD(struct config, member)

static const struct option gateway_options[GATEWAY_OPTION_COUNT] = {
    [NAME] = {"name", read_name, CONFIG(plant.name), .fallback = NULL},
    [STATE_DIR] = {"state_dir", read_path, CONFIG(state_dir), .fallback = "/var/lib/valvegate"},
    [SOCKET] = {"socket", read_path, offsetof(struct config, socket), SOCKET_SIZE,
                .fallback = "/run/valvegate/control.sock"},
    [HISTORY_EVENTS] = {"history_events", read_number, CONFIG(history_events), "100000", .min = 100,
                        .max = 10000000},
    [RECORDINGS] = {"recordings", read_number, CONFIG(recordings), "20", .max = 1000},
};

enum {
    GATEWAY,
    BUSES,
    VALVES,
    MODBUS,
    MQTT,
    SPARKPLUG,
    HTTP,
    SECTION_COUNT,
};

static const struct option sections[SECTION_COUNT] = {
    [GATEWAY] = {.key = "gateway"}, [BUSES] = {.key = "buses"}, [VALVES] = {.key = "valves"},
    [MODBUS] = {.key = "modbus"},   [MQTT] = {.key = "mqtt"},   [SPARKPLUG] = {.key = "sparkplug"},
    [HTTP] = {.key = "http"},
};

static void read_gateway(struct loader *loader, const struct node *node)
{
    static const struct section section = {"gateway", gateway_options, GATEWAY_OPTION_COUNT};
    struct setting settings[GATEWAY_OPTION_COUNT];
    section_read(&loader->source, &section, node, loader->config, settings);
    if (settings[NAME].value != NULL || settings[NAME].failed) {
        return;
    }
    char host[HOST_SIZE] = "";
    if (gethostname(host, sizeof host - 1) != 0 || value_name_fault(host) != NULL) {
        report_mistake(loader->source.report, settings[NAME].line,
                       "the host name \"%s\" cannot name the gateway; give it a name under gateway",
                       host);
    }
    text_copy(loader->config->plant.name, sizeof loader->config->plant.name, host);
}

static unsigned source_if_meant(const struct setting *section, enum source source)
{
    return section->value != NULL || section->failed ? SOURCE_BIT(source) : 0;
}

static void read_sections(struct loader *loader, const struct node *root)
{
    static const struct section file = {"the file", sections, SECTION_COUNT};
    struct setting found[SECTION_COUNT];
    section_read(&loader->source, &file, root, NULL, found);
    loader->bus_names_lost = found[BUSES].failed;
    loader->sources_on = source_if_meant(&found[MODBUS], SOURCE_MODBUS) |
                         source_if_meant(&found[MQTT], SOURCE_MQTT) |
                         source_if_meant(&found[SPARKPLUG], SOURCE_SPARKPLUG);

    read_gateway(loader, found[GATEWAY].value);
    buses_read(loader, found[BUSES].value);
    modbus_section_read(loader, found[MODBUS].value);
    mqtt_section_read(loader, found[MQTT].value);
    sparkplug_section_read(loader, found[SPARKPLUG].value);
    http_section_read(loader, found[HTTP].value);
    valves_read(loader, found[VALVES].value);
    for (size_t bus = 0; bus < loader->config->plant.bus_count; bus++) {
        load_check(loader, bus);
    }
}

/* The absolute folder of `path`, ending in a slash, for the caller to free. NULL on failure. */
static char *folder_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    int length = slash == NULL ? 0 : (int)(slash - path) + 1;
    char *current = path[0] == '/' ? NULL : getcwd(NULL, 0);
    char *folder = NULL;
    if (path[0] == '/') {
        folder = strndup(path, (size_t)length);
    } else if (current != NULL && asprintf(&folder, "%s/%.*s", current, length, path) < 0) {
        folder = NULL;
    }
    free(current);
    return folder;
}

static struct config *read_tree(const char *path, const struct tree *tree, struct report *report)
{
    char *folder = folder_of(path);
    struct config *config = folder == NULL ? NULL : calloc(1, sizeof *config);
    if (config == NULL) {
        report_mistake(report, 1, "the file's folder cannot be found: %s", strerror(errno));
    } else {
        struct loader loader = {.source = {report, folder}, .config = config};
        const char *slash = strrchr(path, '/');
        snprintf(config->file, sizeof config->file, "%s%s", folder,
                 slash != NULL ? slash + 1 : path);
        config->plant.file = config->file;
        read_sections(&loader, tree_root(tree));
        files_release(loader.files);
    }
    free(folder);
    return config;
}

struct config *config_parse(const char *path, const char *text, size_t size, FILE *report)
{
    struct report mistakes = {0};
    struct tree *tree = document_parse(text, size, "a configuration", "`valves: []`", &mistakes);
    struct config *config = tree == NULL ? NULL : read_tree(path, tree, &mistakes);
    tree_free(tree);
    if (!report_finish(&mistakes, path, report)) {
        config_free(config);
        return NULL;
    }
    return config;
}

struct config *config_load(const char *path, FILE *report)
{
    size_t size = 0;
    char *bytes = document_read(path, &size, report);
    struct config *config = bytes == NULL ? NULL : config_parse(path, bytes, size, report);
    free(bytes);
    return config;
}

static void release_valve(struct valve_spec *valve)
{
    free(valve->presets);
    if (valve->settings != NULL) {
        const struct family_keys *keys = catalog_family_of(valve->type)->keys;
        (keys->release != NULL ? keys->release : free)((void *)valve->settings);
    }
}

void config_free(struct config *config)
{
    if (config != NULL) {
        for (size_t i = 0; i < config->plant.valve_count; i++) {
            release_valve(&config->plant.valves[i]);
        }
        free(config->plant.valves);
        explicit_bzero(config->mqtt.client.password, MQTT_CREDENTIAL_SIZE);
        explicit_bzero(config->sparkplug.client.password, MQTT_CREDENTIAL_SIZE);
    }
    free(config);
}
