#include "config/sections.h"

#include "base/text.h"
#include "config/client.h"
#include "config/yaml/value.h"

#include <string.h>

static const char *prefix_fault(const char *prefix)
{
    if (!text_is_plain(prefix) || strpbrk(prefix, "+#") != NULL) {
        return "has a '+', a '#' or a control character; delete it";
    }
    if (prefix[0] == '\0' || prefix[0] == '/' || prefix[strlen(prefix) - 1] == '/' ||
        strstr(prefix, "//") != NULL) {
        return "has an empty level; put '/' only between levels, as in plant-2/hydraulics";
    }
    if (prefix[0] == '$' || strncmp(prefix, "spBv1.0", strlen("spBv1.0")) == 0) {
        return "is reserved for the broker or for Sparkplug; start it otherwise";
    }
    return NULL;
}

static bool read_prefix(const struct yaml_source *source, const struct option *option,
                        const struct node *value, void *field)
{
    if (!read_text(source, option, value, field)) {
        return false;
    }
    const char *fault = prefix_fault(field);
    if (fault != NULL) {
        report_mistake(source->report, value->line, "%s \"%s\" %s", option->key,
                       excerpt_of(field).text, fault);
    }
    return fault == NULL;
}

enum {
    TOPIC_PREFIX,
    WRITE_PARAMETERS,
    OPTION_COUNT,
};

#define MQTT(member) FIELD(struct mqtt_settings, member)

static const struct option options[OPTION_COUNT] = {
    [TOPIC_PREFIX] = {"topic_prefix", read_prefix, MQTT(topic_prefix),
                      .fallback = DEFAULT_TOPIC_PREFIX},
    [WRITE_PARAMETERS] = {"write_parameters", read_flag, MQTT(write_parameters),
                          .fallback = "false"},
};

void mqtt_section_read(struct loader *loader, const struct node *node)
{
    static const struct section section = {"mqtt", options, OPTION_COUNT};
    struct mqtt_settings *mqtt = &loader->config->mqtt;
    client_section_read(&loader->source, &section, node, &mqtt->client);
    mqtt->enabled = node != NULL;
}
