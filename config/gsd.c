/* A valve's `gsd` and `module`. */
#include "config/sections.h"

#include "config/value.h"
#include "config/words.h"
#include "profibus/gsd.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_MODULES 8

/* Returns its size, or -1 with errno set. A pipe that nobody writes to must not hold the start. */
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

static bool load(const struct source *source, const struct setting *file, struct gsd *gsd)
{
    char path[PATH_MAX];
    if (!read_path(source, &(struct option){"gsd", .size = sizeof path}, file->value, path)) {
        return false;
    }
    struct excerpt name = excerpt_of(file->value->text);
    struct gsd_mistake mistake;
    char *bytes = malloc(GSD_MAX_SIZE + 1);
    ssize_t size = bytes != NULL ? read_file(path, bytes, GSD_MAX_SIZE + 1) : -1;
    bool is_good = size >= 0 && gsd_read(bytes, (size_t)size, gsd, &mistake);
    if (size < 0) {
        report_mistake(source->report, file->line, "gsd \"%s\" cannot be read: %s", name.text,
                       strerror(errno));
    } else if (!is_good && mistake.line > 0) {
        report_mistake(source->report, file->line, "gsd \"%s\", line %u: %s", name.text,
                       mistake.line, mistake.text);
    } else if (!is_good) {
        report_mistake(source->report, file->line, "gsd \"%s\": %s", name.text, mistake.text);
    }
    free(bytes);
    return is_good;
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

static bool take_modules(const struct source *source, const struct setting *setting,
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

static bool take(const struct source *source, const struct setting *file,
                 const struct setting *module, const struct gsd *gsd, struct valve_spec *valve)
{
    if (gsd->ident != valve->type->dp_ident) {
        report_mistake(source->report, file->line,
                       "this GSD file is for ident number 0x%04X, and a %s has 0x%04X", gsd->ident,
                       valve->type->name, valve->type->dp_ident);
        return false;
    }
    struct dp_spec found = {0};
    if (!take_modules(source, module, gsd, &found)) {
        return false;
    }
    if (gsd->has_dpv1 && gsd->parameters.size >= DPV1_STATUS_BYTES) {
        found.user_parameters.bytes[0] |= DPV1_ENABLE;
    }
    valve->dp.configuration = found.configuration;
    if (valve->dp.user_parameters.size == 0) {
        valve->dp.user_parameters = found.user_parameters;
    }
    return true;
}

bool gsd_module_read(const struct source *source, const struct setting *file,
                     const struct setting *module, struct valve_spec *valve)
{
    struct gsd gsd = {0};
    bool is_good = load(source, file, &gsd) && take(source, file, module, &gsd, valve);
    gsd_release(&gsd);
    return is_good;
}
