#include "daemon/recorder/stock.h"

#include "base/hash.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

uint32_t stock_init(struct stock *stock, const char *state_dir)
{
    stock->state_dir = state_dir;
    pthread_mutex_init(&stock->lock, NULL);
    stock_survey(stock);
    size_t count;
    struct shelf_file *files = shelf_list(state_dir, &count);
    uint32_t last_number = count > 0 ? shelf_number(files[count - 1].name) : 0;
    free(files);
    return last_number;
}

void stock_release(struct stock *stock)
{
    pthread_mutex_destroy(&stock->lock);
    free(stock->stops);
}

/* With the lock held. `stop_count` if it is not there. */
static size_t find_stop(const struct stock *stock, const char *name)
{
    size_t i = 0;
    while (i < stock->stop_count && strcmp(stock->stops[i], name) != 0) {
        i++;
    }
    return i;
}

void stock_mark(struct stock *stock, const char *name, bool is_stop)
{
    pthread_mutex_lock(&stock->lock);
    size_t i = find_stop(stock, name);
    if (i < stock->stop_count && !is_stop) {
        memmove(stock->stops[i], stock->stops[--stock->stop_count], RECORDING_NAME_SIZE);
    } else if (i == stock->stop_count && is_stop) {
        void *stops = reallocarray(stock->stops, i + 1, sizeof *stock->stops);
        if (stops != NULL) {
            stock->stops = stops;
            text_copy(stock->stops[stock->stop_count++], RECORDING_NAME_SIZE, name);
        }
    }
    pthread_mutex_unlock(&stock->lock);
}

static struct shelf_file *list_marked(struct stock *stock, size_t *count)
{
    struct shelf_file *files = shelf_list(stock->state_dir, count);
    pthread_mutex_lock(&stock->lock);
    for (size_t i = 0; i < *count; i++) {
        files[i].is_stop = find_stop(stock, files[i].name) < stock->stop_count;
    }
    pthread_mutex_unlock(&stock->lock);
    return files;
}

bool stock_survey(struct stock *stock)
{
    size_t count;
    struct shelf_file *files = list_marked(stock, &count);
    size_t fault_count = 0;
    uint32_t digest = HASH_32_START;
    for (size_t i = 0; i < count; i++) {
        fault_count += files[i].is_stop ? 0 : 1;
        digest = hash_32(digest, files[i].name, strlen(files[i].name));
    }
    free(files);
    bool has_changed = digest != stock->digest;
    stock->digest = digest;
    stock->fault_count = fault_count;
    stock->has_room = shelf_has_room(stock->state_dir);
    return has_changed;
}

void stock_prune(struct stock *stock, size_t limit, const char *const *open, size_t open_count)
{
    size_t count;
    struct shelf_file *files = list_marked(stock, &count);
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < open_count; j++) {
            files[i].is_open |= strcmp(files[i].name, open[j]) == 0;
        }
    }
    shelf_prune(stock->state_dir, files, count, limit);
    for (size_t i = 0; i < count; i++) {
        if (files[i].is_stop && !shelf_has(stock->state_dir, files[i].name)) {
            stock_mark(stock, files[i].name, false);
        }
    }
    free(files);
}
