#include "daemon/recorder/tape.h"

#include "base/clock.h"
#include "base/ring.h"
#include "device/listen/narrator.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

/* A frame with four bytes, without stuffing. */
#define SHORT_FRAME_BITS 79U

/* A second of a full bus at 1 Mbit/s. */
#define INBOX_FRAMES 16384U
#define MIN_INBOX_FRAMES 2048U

struct tape {
    struct ring *inbox;
    _Atomic uint32_t missed;

    pthread_mutex_t lock; /* for all below, and for the inbox's reading end */
    struct narrator *narrator;
    uint64_t end;
    size_t capacity;
    struct passage passages[];
};

struct tape *tape_create(const struct plant_spec *plant, size_t bus)
{
    size_t frames_per_s = plant->buses[bus].bitrate / SHORT_FRAME_BITS;
    uint32_t inbox_frames = MIN_INBOX_FRAMES;
    while (inbox_frames < frames_per_s && inbox_frames < INBOX_FRAMES) {
        inbox_frames *= 2;
    }
    size_t capacity = frames_per_s * TAPE_SECONDS;
    struct tape *tape = calloc(1, sizeof *tape + capacity * sizeof tape->passages[0]);
    if (tape == NULL) {
        return NULL;
    }
    pthread_mutex_init(&tape->lock, NULL);
    tape->capacity = capacity;
    tape->inbox = ring_create(sizeof(struct passage), inbox_frames);
    tape->narrator = narrator_create(plant, bus);
    if (tape->inbox == NULL || tape->narrator == NULL) {
        tape_destroy(tape);
        return NULL;
    }
    return tape;
}

void tape_destroy(struct tape *tape)
{
    if (tape != NULL) {
        narrator_destroy(tape->narrator);
        ring_destroy(tape->inbox);
        pthread_mutex_destroy(&tape->lock);
        free(tape);
    }
}

void tape_add(struct tape *tape, const struct frame *frame, bool was_sent, int64_t now_us)
{
    if (tape != NULL && !ring_push(tape->inbox, &(struct passage){now_us, *frame, was_sent}, 1)) {
        tape->missed++;
    }
}

static struct passage *passage_at(struct tape *tape, uint64_t place)
{
    return &tape->passages[place % tape->capacity];
}

static uint64_t first_place(const struct tape *tape)
{
    return tape->end > tape->capacity ? tape->end - tape->capacity : 0;
}

static void lock_and_wind(struct tape *tape)
{
    pthread_mutex_lock(&tape->lock);
    struct passage passage;
    for (unsigned i = 0; i < INBOX_FRAMES && ring_pop(tape->inbox, &passage); i++) {
        *passage_at(tape, tape->end++) = passage;
        narrator_overhear(tape->narrator, &passage.frame);
    }
}

void tape_wind(struct tape *tape)
{
    lock_and_wind(tape);
    pthread_mutex_unlock(&tape->lock);
}

uint64_t tape_place_at(struct tape *tape, int64_t at_us)
{
    lock_and_wind(tape);
    uint64_t place = tape->end;
    while (place > first_place(tape) && passage_at(tape, place - 1)->at_us >= at_us) {
        place--;
    }
    pthread_mutex_unlock(&tape->lock);
    return place;
}

size_t tape_read(struct tape *tape, uint64_t *place, struct passage *passages, size_t max)
{
    lock_and_wind(tape);
    if (*place < first_place(tape)) {
        *place = first_place(tape);
    }
    size_t count = 0;
    while (count < max && *place < tape->end) {
        passages[count++] = *passage_at(tape, (*place)++);
    }
    pthread_mutex_unlock(&tape->lock);
    return count;
}

uint32_t tape_missed(const struct tape *tape)
{
    return tape->missed;
}

void tape_notes(struct tape *tape, uint8_t address, struct notes *notes)
{
    lock_and_wind(tape);
    const struct notes *known = narrator_notes(tape->narrator, address);
    notes->count = 0;
    if (known != NULL) {
        *notes = *known;
    }
    pthread_mutex_unlock(&tape->lock);
}

int64_t tape_wall_offset_us(void)
{
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    return (int64_t)wall.tv_sec * US_PER_S + wall.tv_nsec / 1000 - clock_now_us();
}
