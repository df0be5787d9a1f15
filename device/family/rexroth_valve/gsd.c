/* The keys `gsd` and `module`, which take a valve's start-up data from its GSD file. */
#include "profibus/gsd.h"
#include "base/text.h"
#include "config/yaml/words.h"
#include "device/family/rexroth_valve/rexroth.h"
#include "device/family_keys.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_MODULES 8

/* Returns its size, or -1 with errno set. A device file with no data must not delay the start. */
static ssize_t read_file(const char *path, char *bytes, size_t room)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (fd < 0) {
        return -1;
    }
    size_t size = 0;
    ssize_t count;
    while ((count = read(fd, bytes + size, room - size)) > 0) {
        size += (size_t)count;
    }
    int cause = errno;
    close(fd);
    errno = cause;
    return count < 0 ? -1 : (ssize_t)size;
}

static void release(void *gsd)
{
    gsd_release(gsd);
    free(gsd);
}

static void *load(const char *path, struct file_fault *fault)
{
    struct gsd_mistake mistake;
    struct gsd *gsd = calloc(1, sizeof *gsd);
    char *bytes = gsd != NULL ? malloc(GSD_MAX_SIZE + 1) : NULL;
    ssize_t size = bytes != NULL ? read_file(path, bytes, GSD_MAX_SIZE + 1) : -1;
    if (size < 0) {
        text_format(fault->text, sizeof fault->text, "cannot be read: %s", strerror(errno));
        free(gsd);
        gsd = NULL;
    } else if (!gsd_read(bytes, (size_t)size, gsd, &mistake)) {
        fault->line = mistake.line;
        text_copy(fault->text, sizeof fault->text, mistake.text);
        release(gsd);
        gsd = NULL;
    }
    free(bytes);
    return gsd;
}

/* NULL after a mistake. */
static const struct gsd *open_gsd(const struct valve_keys *keys, const struct setting *setting)
{
    static const struct file_kind kind = {load, release};
    const struct yaml_source *source = keys->source;
    char path[PATH_MAX];
    if (!read_path(source, &(struct option){"gsd", .size = sizeof path}, setting->value, path)) {
        return NULL;
    }
    struct excerpt name = excerpt_of(setting->value->text);
    const struct named_file *file = files_open(keys->files, &kind, path);
    if (file->content == NULL && file->fault.line > 0) {
        report_mistake(source->report, setting->line, "gsd \"%s\", line %u: %s", name.text,
                       file->fault.line, file->fault.text);
    } else if (file->content == NULL) {
        report_mistake(source->report, setting->line, "gsd \"%s\": %s", name.text,
                       file->fault.text);
    }
    return file->content;
}

static bool append(struct dp_data *data, const struct dp_bytes *more)
{
    if (data->size + more->size > DP_DATA_SIZE) {
        return false;
    }
    memcpy(data->bytes + data->size, more->data, more->size);
    data->size += more->size;
    return true;
}

static bool take_modules(const struct yaml_source *source, const struct setting *setting,
                         const struct gsd *gsd, struct dp_spec *dp)
{
    const char *names[GSD_MAX_MODULES + 1] = {0};
    for (size_t i = 0; i < gsd->module_count; i++) {
        names[i] = gsd->modules[i].name;
    }
    struct child single;
    const struct child *item;
    if (!option_items(source, "module", setting->value, MAX_MODULES, &single, &item)) {
        return false;
    }
    if (item == NULL) {
        report_mistake(source->report, setting->line, "a valve with gsd lacks \"module\"; give %s",
                       words_join(names).text);
        return false;
    }
    bool fits = append(&dp->user_parameters, &gsd->parameters);
    for (; item != NULL; item = item->next) {
        uint32_t index;
        const struct option choice = {"module", .size = sizeof index, .words = names};
        if (!read_word(source, &choice, item->value, &index)) {
            return false;
        }
        fits &= append(&dp->configuration, &gsd->modules[index].configuration);
        fits &= append(&dp->user_parameters, &gsd->modules[index].parameters);
    }
    if (!fits) {
        report_mistake(source->report, setting->line,
                       "this gives more than %d bytes of configuration or parameters, the most",
                       DP_DATA_SIZE);
    }
    return fits;
}

bool rexroth_read_gsd(const struct valve_keys *keys, const struct setting *file,
                      const struct setting *module, struct dp_spec *dp)
{
    const struct yaml_source *source = keys->source;
    const struct gsd *gsd = open_gsd(keys, file);
    if (gsd == NULL) {
        return false;
    }
    if (gsd->ident != REXROTH_DP_IDENT) {
        report_mistake(source->report, file->line,
                       "this GSD file is for ident number 0x%04X, and a %s has 0x%04X", gsd->ident,
                       keys->valve->type->name, REXROTH_DP_IDENT);
        return false;
    }
    struct dp_spec found = {0};
    if (!take_modules(source, module, gsd, &found)) {
        return false;
    }
    if (gsd->has_dpv1 && gsd->parameters.size >= DPV1_STATUS_BYTES) {
        found.user_parameters.bytes[0] |= DPV1_ENABLE;
    }
    dp->configuration = found.configuration;
    if (dp->user_parameters.size == 0) {
        dp->user_parameters = found.user_parameters;
    }
    return true;
}
