/* Keeps the recent errors and the outbox in memory, behind one lock. */
#include "valve/error/journal.h"

#include "base/thread.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A raised error, in a third of a record's size: 500 valves can have 16,000 of them. */
struct entry {
    uint64_t seq;
    int64_t wall_ms;
    uint32_t code;
    uint8_t source;
    uint8_t class;
    uint8_t severity;
    uint8_t occurrences;
    bool is_trouble_code;
    bool active;
    bool past;
    bool stored;
    char history_id[HISTORY_ID_SIZE];
    char text[]; /* followed by the recording's name */
};

struct recent {
    _Atomic uint32_t revision;
    _Atomic uint32_t error_total;
    size_t count;
    struct entry *entries[JOURNAL_RECENT]; /* newest first */
};

struct outgoing {
    struct record record;
    uint64_t mark;
};

struct journal {
    const struct plant_spec *plant;
    atomic_bool storing;
    int outbox_fd;
    int acknowledged_fd;

    pthread_mutex_t lock; /* for all below, and never held over a system call */
    struct outgoing outbox[JOURNAL_OUTBOX_CAPACITY];
    size_t oldest;
    size_t waiting;
    size_t handed_out;
    uint64_t acknowledged_mark;
    struct recent valves[];
};

struct journal *journal_create(const struct plant_spec *plant)
{
    struct journal *journal =
        calloc(1, sizeof *journal + plant->valve_count * sizeof(struct recent));
    if (journal == NULL) {
        return NULL;
    }
    journal->plant = plant;
    pthread_mutex_init(&journal->lock, NULL);
    journal->outbox_fd = wakeup_create();
    journal->acknowledged_fd = wakeup_create();
    if (journal->outbox_fd < 0 || journal->acknowledged_fd < 0) {
        journal_destroy(journal);
        return NULL;
    }
    return journal;
}

void journal_destroy(struct journal *journal)
{
    if (journal == NULL) {
        return;
    }
    for (size_t i = 0; i < journal->plant->valve_count; i++) {
        journal_forget(journal, i);
    }
    close(journal->outbox_fd);
    close(journal->acknowledged_fd);
    pthread_mutex_destroy(&journal->lock);
    free(journal);
}

/* ---- Recent errors ---- */

static struct entry *pack(const struct record *record)
{
    size_t length = strnlen(record->error.text, ERROR_TEXT_SIZE - 1);
    size_t name_length = strnlen(record->recording, RECORDING_NAME_SIZE - 1);
    struct entry *entry = calloc(1, sizeof *entry + length + 1 + name_length + 1);
    if (entry == NULL) {
        return NULL;
    }
    entry->seq = record->seq;
    entry->wall_ms = record->wall_ms;
    entry->code = record->error.code;
    entry->source = (uint8_t)record->error.source;
    entry->class = (uint8_t)record->error.class;
    entry->severity = (uint8_t)record->error.severity;
    entry->occurrences = record->error.occurrences;
    entry->is_trouble_code = record->error.is_trouble_code;
    entry->active = record->active;
    entry->past = record->past;
    entry->stored = record->stored;
    memcpy(entry->history_id, record->history_id, HISTORY_ID_SIZE);
    memcpy(entry->text, record->error.text, length);
    memcpy(entry->text + length + 1, record->recording, name_length);
    return entry;
}

static void unpack(const struct entry *entry, const struct valve_spec *spec, struct record *record)
{
    *record = (struct record){
        .seq = entry->seq,
        .wall_ms = entry->wall_ms,
        .raised = true,
        .active = entry->active,
        .past = entry->past,
        .stored = entry->stored,
        .error.source = (enum error_source)entry->source,
        .error.code = entry->code,
        .error.class = (enum error_class)entry->class,
        .error.severity = (enum severity)entry->severity,
        .error.occurrences = entry->occurrences,
        .error.is_trouble_code = entry->is_trouble_code,
    };
    memcpy(record->history_id, entry->history_id, HISTORY_ID_SIZE);
    memcpy(record->valve, spec->name, NAME_SIZE);
    memcpy(record->error.text, entry->text, strlen(entry->text) + 1);
    const char *recording = entry->text + strlen(entry->text) + 1;
    memcpy(record->recording, recording, strlen(recording) + 1);
}

/* Returns the entry that was pushed out, or NULL. */
static struct entry *place(struct recent *recent, struct entry *entry)
{
    for (size_t i = 0; i < recent->count; i++) {
        struct entry *other = recent->entries[i];
        if (other->seq > entry->seq) {
            continue;
        }
        recent->entries[i] = entry;
        if (other->seq == entry->seq) {
            return other;
        }
        entry = other;
    }
    if (recent->count == JOURNAL_RECENT) {
        return entry;
    }
    recent->entries[recent->count++] = entry;
    return NULL;
}

void journal_add(struct journal *journal, size_t valve, const struct record *record)
{
    struct entry *entry = pack(record);
    if (entry == NULL) {
        return;
    }
    pthread_mutex_lock(&journal->lock);
    struct entry *spare = place(&journal->valves[valve], entry);
    if (spare != entry) {
        journal->valves[valve].revision++;
    }
    pthread_mutex_unlock(&journal->lock);
    free(spare);
}

void journal_mark_cleared(struct journal *journal, size_t valve, uint64_t seq)
{
    struct recent *recent = &journal->valves[valve];
    pthread_mutex_lock(&journal->lock);
    for (size_t i = 0; i < recent->count; i++) {
        if (recent->entries[i]->seq == seq && recent->entries[i]->active) {
            recent->entries[i]->active = false;
            recent->revision++;
        }
    }
    pthread_mutex_unlock(&journal->lock);
}

void journal_forget(struct journal *journal, size_t valve)
{
    struct recent *recent = &journal->valves[valve];
    pthread_mutex_lock(&journal->lock);
    size_t count = recent->count;
    recent->count = 0;
    recent->revision += count > 0 ? 1 : 0;
    pthread_mutex_unlock(&journal->lock);
    for (size_t i = 0; i < count; i++) {
        free(recent->entries[i]);
    }
}

size_t journal_recent(struct journal *journal, size_t valve, struct record *records, size_t max)
{
    const struct recent *recent = &journal->valves[valve];
    pthread_mutex_lock(&journal->lock);
    size_t count = recent->count < max ? recent->count : max;
    for (size_t i = 0; i < count; i++) {
        unpack(recent->entries[i], &journal->plant->valves[valve], &records[i]);
    }
    pthread_mutex_unlock(&journal->lock);
    return count;
}

uint32_t journal_revision(struct journal *journal, size_t valve)
{
    return journal->valves[valve].revision;
}

void journal_set_error_total(struct journal *journal, size_t valve, uint32_t total)
{
    journal->valves[valve].error_total = total;
}

uint32_t journal_error_total(struct journal *journal, size_t valve)
{
    return journal->valves[valve].error_total;
}

void journal_set_storing(struct journal *journal, bool storing)
{
    journal->storing = storing;
}

bool journal_is_storing(struct journal *journal)
{
    return journal->storing;
}

/* ---- The outbox ---- */

static struct outgoing *outgoing_at(struct journal *journal, size_t position)
{
    return &journal->outbox[(journal->oldest + position) % JOURNAL_OUTBOX_CAPACITY];
}

void journal_drop_recording(struct journal *journal, const char *name)
{
    pthread_mutex_lock(&journal->lock);
    for (size_t valve = 0; valve < journal->plant->valve_count; valve++) {
        struct recent *recent = &journal->valves[valve];
        for (size_t i = 0; i < recent->count; i++) {
            char *recording = recent->entries[i]->text + strlen(recent->entries[i]->text) + 1;
            if (strcmp(recording, name) == 0) {
                recording[0] = '\0';
                recent->revision++;
            }
        }
    }
    for (size_t i = 0; i < journal->waiting; i++) {
        char *recording = outgoing_at(journal, i)->record.recording;
        if (strcmp(recording, name) == 0) {
            recording[0] = '\0';
        }
    }
    pthread_mutex_unlock(&journal->lock);
}

size_t journal_outbox_room(struct journal *journal)
{
    pthread_mutex_lock(&journal->lock);
    size_t room = JOURNAL_OUTBOX_CAPACITY - journal->waiting;
    pthread_mutex_unlock(&journal->lock);
    return room;
}

size_t journal_outbox_depth(struct journal *journal)
{
    return JOURNAL_OUTBOX_CAPACITY - journal_outbox_room(journal);
}

bool journal_post(struct journal *journal, const struct record *record, uint64_t mark)
{
    pthread_mutex_lock(&journal->lock);
    bool fits = journal->waiting < JOURNAL_OUTBOX_CAPACITY;
    if (fits) {
        *outgoing_at(journal, journal->waiting++) = (struct outgoing){*record, mark};
    }
    pthread_mutex_unlock(&journal->lock);
    wakeup_signal(journal->outbox_fd);
    return fits;
}

int journal_outbox_fd(const struct journal *journal)
{
    return journal->outbox_fd;
}

bool journal_next_outgoing(struct journal *journal, struct record *record)
{
    pthread_mutex_lock(&journal->lock);
    bool found = journal->handed_out < journal->waiting;
    if (found) {
        *record = outgoing_at(journal, journal->handed_out++)->record;
    }
    pthread_mutex_unlock(&journal->lock);
    return found;
}

void journal_acknowledge(struct journal *journal)
{
    pthread_mutex_lock(&journal->lock);
    if (journal->handed_out > 0) {
        uint64_t mark = outgoing_at(journal, 0)->mark;
        if (mark > journal->acknowledged_mark) {
            journal->acknowledged_mark = mark;
        }
        journal->oldest = (journal->oldest + 1) % JOURNAL_OUTBOX_CAPACITY;
        journal->waiting--;
        journal->handed_out--;
    }
    pthread_mutex_unlock(&journal->lock);
    wakeup_signal(journal->acknowledged_fd);
}

void journal_rewind(struct journal *journal)
{
    pthread_mutex_lock(&journal->lock);
    journal->handed_out = 0;
    pthread_mutex_unlock(&journal->lock);
    wakeup_signal(journal->outbox_fd);
}

uint64_t journal_acknowledged_mark(struct journal *journal)
{
    pthread_mutex_lock(&journal->lock);
    uint64_t mark = journal->acknowledged_mark;
    pthread_mutex_unlock(&journal->lock);
    return mark;
}

int journal_acknowledged_fd(const struct journal *journal)
{
    return journal->acknowledged_fd;
}
