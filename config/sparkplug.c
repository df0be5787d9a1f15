#include "config/sections.h"

#include "config/client.h"
#include "config/yaml/value.h"

#include <string.h>

enum {
    GROUP,
    PRIMARY_HOST,
    OPTION_COUNT,
};

#define SPARKPLUG(member) FIELD(struct sparkplug_settings, member)

static const struct option options[OPTION_COUNT] = {
    [GROUP] = {"group", read_name, SPARKPLUG(group),
               .required = "its Sparkplug group id, such as plant-2"},
    [PRIMARY_HOST] = {"primary_host", read_name, SPARKPLUG(primary_host), .fallback = NULL},
};

void sparkplug_section_read(struct loader *loader, const struct node *node)
{
    static const struct section section = {"sparkplug", options, OPTION_COUNT};
    struct sparkplug_settings *sparkplug = &loader->config->sparkplug;
    if (node == NULL) {
        return;
    }
    client_section_read(&loader->source, &section, node, &sparkplug->client);
    sparkplug->enabled = true;
    if (strcmp(sparkplug->group, "STATE") == 0) {
        report_mistake(loader->source.report, node->line,
                       "group STATE is reserved for the topics of hosts; choose another");
    }
    const char *id = sparkplug->client.client_id;
    if (id[0] != '\0' && strcmp(id, loader->config->mqtt.client.client_id) == 0) {
        report_mistake(loader->source.report, node->line,
                       "sparkplug has the client_id of mqtt, and each would end the other's "
                       "connection; give it its own");
    }
}
