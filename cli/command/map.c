/* valvectl map: the tag list of a configuration file. */
#include "bridge/modbus/export.h"
#include "cli/command/commands.h"
#include "config/config.h"

#include <stdlib.h>
#include <strings.h>

static bool choose_format(const struct session *session, const char *name,
                          enum export_format *format)
{
    static const char *const names[EXPORT_FORMAT_COUNT] = {
        [EXPORT_CSV] = "csv",
        [EXPORT_JSON] = "json",
        [EXPORT_ST] = "st",
    };
    if (name == NULL) {
        name = names[session->json ? EXPORT_JSON : EXPORT_CSV];
    }
    *format = 0;
    while (*format < EXPORT_FORMAT_COUNT && strcasecmp(names[*format], name) != 0) {
        (*format)++;
    }
    if (*format == EXPORT_FORMAT_COUNT) {
        complain("--format takes csv, json or st, not \"%s\"", name);
        return false;
    }
    if (session->json && *format != EXPORT_JSON) {
        complain("--json and --format %s disagree; leave one out", name);
        return false;
    }
    return true;
}

static int print_tags(const struct config *config, enum export_format format)
{
    struct tag_list *list = tag_list_create(&config->plant, &config->modbus);
    if (list == NULL) {
        complain("out of memory");
        return EXIT_FAILURE;
    }
    struct tag_export selection = {list, format, 0, list->group_count};
    for (size_t part = 0; export_print_part(&selection, part, stdout); part++) {
    }
    free(list);
    return EXIT_SUCCESS;
}

int run_map(struct session *session, const struct arguments *arguments)
{
    const char *path = arguments->flags[FLAG_CONFIG];
    enum export_format format;
    if (path == NULL) {
        complain("map needs the daemon's configuration: -c FILE");
        return EXIT_USAGE;
    }
    if (!choose_format(session, arguments->flags[FLAG_FORMAT], &format)) {
        return EXIT_USAGE;
    }
    struct config *config = config_load(path, stderr);
    if (config == NULL) {
        return EXIT_USAGE;
    }
    if (!config->modbus.enabled) {
        complain("warning: %s has no modbus section, so nothing serves these registers", path);
    }
    int status = print_tags(config, format);
    config_free(config);
    return status;
}
