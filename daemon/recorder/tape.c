#include "daemon/recorder/tape.h"

#include "base/clock.h"
#include "base/ring.h"
#include "daemon/recorder/reel.h"
#include "device/listen/memo.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* A frame with four bytes, without stuffing. */
#define SHORT_FRAME_BITS 79U

/* A second of a full bus at 1 Mbit/s. */
#define INBOX_FRAMES 16384U
#define MIN_INBOX_FRAMES 2048U

/* In the inbox, a cell of this length holds the instant from which the later ones count. */
#define EPOCH_LENGTH 15

struct tape {
    struct ring *inbox;
    int64_t adding_epoch_us; /* the bus thread's own */
    _Atomic uint32_t missed;

    pthread_mutex_t lock; /* for all below, and for the inbox's reading end */
    int64_t winding_epoch_us;
    struct memo *memo;
    struct reel *reel;
};

struct tape *tape_create(const struct plant_spec *plant, size_t bus)
{
    size_t frames_per_s = plant->buses[bus].bitrate / SHORT_FRAME_BITS;
    uint32_t inbox_frames = MIN_INBOX_FRAMES;
    while (inbox_frames < frames_per_s && inbox_frames < INBOX_FRAMES) {
        inbox_frames *= 2;
    }
    struct tape *tape = calloc(1, sizeof *tape);
    if (tape == NULL) {
        return NULL;
    }
    pthread_mutex_init(&tape->lock, NULL);
    tape->reel = reel_create(frames_per_s * TAPE_SECONDS, TAPE_SECONDS * US_PER_S);
    tape->inbox = ring_create(sizeof(struct cell), inbox_frames);
    tape->memo = memo_create(plant, bus);
    if (tape->inbox == NULL || tape->memo == NULL || tape->reel == NULL) {
        tape_destroy(tape);
        return NULL;
    }
    return tape;
}

void tape_destroy(struct tape *tape)
{
    if (tape != NULL) {
        memo_destroy(tape->memo);
        reel_destroy(tape->reel);
        ring_destroy(tape->inbox);
        pthread_mutex_destroy(&tape->lock);
        free(tape);
    }
}

static bool renew_epoch(struct tape *tape, int64_t now_us)
{
    struct cell epoch = {.length = EPOCH_LENGTH};
    memcpy(epoch.data, &now_us, sizeof now_us);
    if (!ring_push(tape->inbox, &epoch, 1)) {
        return false;
    }
    tape->adding_epoch_us = now_us;
    return true;
}

static bool push(struct tape *tape, struct cell cell, int64_t now_us)
{
    bool fits = (uint64_t)(now_us - tape->adding_epoch_us) <= CELL_MAX_AFTER_US;
    if (!fits && !renew_epoch(tape, now_us)) {
        return false;
    }
    cell.after_us = (uint32_t)(now_us - tape->adding_epoch_us) & CELL_MAX_AFTER_US;
    return ring_push(tape->inbox, &cell, 1);
}

void tape_add(struct tape *tape, const struct frame *frame, bool was_sent, int64_t now_us)
{
    if (tape != NULL && !push(tape, cell_of(frame, was_sent), now_us)) {
        tape->missed++;
    }
}

static void lock_and_wind(struct tape *tape)
{
    pthread_mutex_lock(&tape->lock);
    struct cell cell;
    for (unsigned i = 0; i < INBOX_FRAMES && ring_pop(tape->inbox, &cell); i++) {
        if (cell.length == EPOCH_LENGTH) {
            memcpy(&tape->winding_epoch_us, cell.data, sizeof tape->winding_epoch_us);
            continue;
        }
        if (!reel_add(tape->reel, cell, tape->winding_epoch_us + cell.after_us)) {
            tape->missed++;
        }
        struct frame frame = cell_frame(&cell);
        memo_overhear(tape->memo, &frame);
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
    uint64_t place = reel_place_at(tape->reel, at_us);
    pthread_mutex_unlock(&tape->lock);
    return place;
}

size_t tape_read(struct tape *tape, uint64_t *place, struct passage *passages, size_t max)
{
    lock_and_wind(tape);
    size_t count = reel_read(tape->reel, place, passages, max);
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
    memo_read(tape->memo, address, notes);
    pthread_mutex_unlock(&tape->lock);
}

int64_t tape_wall_offset_us(void)
{
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    return (int64_t)wall.tv_sec * US_PER_S + wall.tv_nsec / 1000 - clock_now_us();
}
