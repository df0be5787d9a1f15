/* The files that people write or get from a vendor. Each is taken, or refused with a cause. */
#include "config/backup.h"
#include "config/config.h"
#include "eds/pdo.h"
#include "profibus/gsd.h"
#include "tests/fuzz/fuzz.h"

#include <stdlib.h>
#include <string.h>

/*
 * A configuration, and after a form feed the file `other`, which it may name as a backup, a GSD
 * or a password. With nothing before the form feed, `other` is read as `valvectl restore` would.
 */
void fuzz_config(struct input input)
{
    const uint8_t *feed = memchr(input.bytes, '\f', input.size);
    struct input first =
        take_bytes(&input, feed != NULL ? (size_t)(feed - input.bytes) : input.size);
    take_byte(&input);
    scratch_write("other", input);

    char *messages = NULL;
    size_t size = 0;
    FILE *report = open_memstream(&messages, &size);
    char *text = exact_copy(first);
    bool is_backup = feed != NULL && first.size == 0;
    struct backup *backup = is_backup ? backup_load("other", report) : NULL;
    struct config *config = is_backup ? NULL : config_parse("/a.yaml", text, first.size, report);
    fclose(report);
    require(backup != NULL || config != NULL || size > 0);
    require_text(messages);
    if (getenv("FUZZ_VERBOSE") != NULL) {
        fputs(messages, stderr);
    }
    for (size_t i = 0; config != NULL && i < config->plant.valve_count; i++) {
        require(config->plant.valves[i].bus < config->plant.bus_count);
        require_text(config->plant.valves[i].name);
    }
    backup_free(backup);
    config_free(config);
    free(text);
    free(messages);
}

static void check_eds(const struct eds *eds)
{
    require_text(eds->identity.vendor_name);
    require_text(eds->identity.product_name);
    for (size_t i = 0; i < eds->count; i++) {
        const struct eds_variable *variable = &eds->variables[i];
        uint32_t number;
        require(eds_find(eds, variable->index, variable->sub) == variable);
        require_text(variable->name);
        eds_number(eds, variable->index, variable->sub, 127, &number);
    }
    for (size_t i = 0; i < eds->warning_count; i++) {
        require_text(eds->warnings[i].text);
    }
    struct eds_pdo pdo = {0};
    while (eds_next_pdo(eds, &pdo)) {
        require(pdo.count <= EDS_MAX_MAPPED);
    }
}

void fuzz_eds(struct input input)
{
    struct eds_note failure = {0};
    struct eds *eds = eds_parse((const char *)input.bytes, input.size, &failure);
    if (eds != NULL) {
        check_eds(eds);
    } else {
        require(failure.text[0] != '\0');
        require_text(failure.text);
    }
    eds_free(eds);
}

void fuzz_gsd(struct input input)
{
    struct gsd gsd;
    struct gsd_mistake mistake = {0};
    if (gsd_read((const char *)input.bytes, input.size, &gsd, &mistake)) {
        require(gsd.parameters.size <= sizeof gsd.parameters.data);
        for (size_t i = 0; i < gsd.module_count; i++) {
            const struct gsd_module *module = &gsd.modules[i];
            require_text(module->name);
            require(module->configuration.size <= sizeof module->configuration.data);
            require(module->parameters.size <= sizeof module->parameters.data);
        }
    } else {
        require(mistake.text[0] != '\0');
    }
    gsd_release(&gsd);
}
