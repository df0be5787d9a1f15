#include "daemon/recorder/recording_index.h"

#include "base/hash.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

uint32_t recording_index_init(struct recording_index *recording_index, const char *state_dir)
{
    recording_index->state_dir = state_dir;
    pthread_mutex_init(&recording_index->lock, NULL);
    recording_index_survey(recording_index);
    size_t count;
    struct recording_dir_file *files = recording_dir_list(state_dir, &count);
    uint32_t last_number = count > 0 ? recording_dir_number(files[count - 1].name) : 0;
    free(files);
    return last_number;
}

void recording_index_release(struct recording_index *recording_index)
{
    pthread_mutex_destroy(&recording_index->lock);
    free(recording_index->stops);
}

/* With the lock held. `stop_count` if it is not there. */
static size_t find_stop(const struct recording_index *recording_index, const char *name)
{
    size_t i = 0;
    while (i < recording_index->stop_count && strcmp(recording_index->stops[i], name) != 0) {
        i++;
    }
    return i;
}

void recording_index_mark(struct recording_index *recording_index, const char *name, bool is_stop)
{
    pthread_mutex_lock(&recording_index->lock);
    size_t i = find_stop(recording_index, name);
    if (i < recording_index->stop_count && !is_stop) {
        memmove(recording_index->stops[i], recording_index->stops[--recording_index->stop_count],
                RECORDING_NAME_SIZE);
    } else if (i == recording_index->stop_count && is_stop) {
        void *stops = reallocarray(recording_index->stops, i + 1, sizeof *recording_index->stops);
        if (stops != NULL) {
            recording_index->stops = stops;
            text_copy(recording_index->stops[recording_index->stop_count++], RECORDING_NAME_SIZE,
                      name);
        }
    }
    pthread_mutex_unlock(&recording_index->lock);
}

static struct recording_dir_file *list_marked(struct recording_index *recording_index,
                                              size_t *count)
{
    struct recording_dir_file *files = recording_dir_list(recording_index->state_dir, count);
    pthread_mutex_lock(&recording_index->lock);
    for (size_t i = 0; i < *count; i++) {
        files[i].is_stop = find_stop(recording_index, files[i].name) < recording_index->stop_count;
    }
    pthread_mutex_unlock(&recording_index->lock);
    return files;
}

bool recording_index_survey(struct recording_index *recording_index)
{
    size_t count;
    struct recording_dir_file *files = list_marked(recording_index, &count);
    size_t fault_count = 0;
    uint32_t digest = HASH_32_START;
    for (size_t i = 0; i < count; i++) {
        fault_count += files[i].is_stop ? 0 : 1;
        digest = hash_32(digest, files[i].name, strlen(files[i].name));
    }
    free(files);
    bool has_changed = digest != recording_index->digest;
    recording_index->digest = digest;
    recording_index->fault_count = fault_count;
    recording_index->has_room = recording_dir_has_room(recording_index->state_dir);
    return has_changed;
}

void recording_index_prune(struct recording_index *recording_index, size_t limit,
                           const char *const *open, size_t open_count)
{
    size_t count;
    struct recording_dir_file *files = list_marked(recording_index, &count);
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < open_count; j++) {
            files[i].is_open |= strcmp(files[i].name, open[j]) == 0;
        }
    }
    recording_dir_prune(recording_index->state_dir, files, count, limit);
    for (size_t i = 0; i < count; i++) {
        if (files[i].is_stop && !recording_dir_has(recording_index->state_dir, files[i].name)) {
            recording_index_mark(recording_index, files[i].name, false);
        }
    }
    free(files);
}
