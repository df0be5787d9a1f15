/* The keys of every section that connects to a broker. */
#ifndef CONFIG_CLIENT_H
#define CONFIG_CLIENT_H

#include "bridge/mqtt/settings.h"
#include "config/yaml/option.h"

/* Reads those keys and the section's own. `client` is the first member of its settings. */
void client_section_read(const struct yaml_source *source, const struct section *own,
                         const struct node *node, struct client_settings *client);

#endif
