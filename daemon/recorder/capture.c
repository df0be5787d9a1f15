/* Passes frames from the bus thread through a ring into a frame buffer. */
#include "daemon/recorder/capture.h"

#include "base/clock.h"
#include "base/ring.h"
#include "daemon/recorder/frame_buffer.h"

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

/* In the inbox, an item of this length holds the time from which the later items count. */
#define EPOCH_LENGTH 15

struct capture {
    struct ring *inbox;
    int64_t adding_epoch_us; /* the bus thread's own */
    _Atomic uint32_t missed;

    pthread_mutex_t lock; /* for all below, and for the inbox's reading end */
    int64_t reading_epoch_us;
    struct sdo_cache *sdo_cache;
    struct frame_buffer *buffer;
};

struct capture *capture_create(const struct plant_spec *plant, size_t bus)
{
    size_t frames_per_s = plant->buses[bus].bitrate / SHORT_FRAME_BITS;
    uint32_t inbox_frames = MIN_INBOX_FRAMES;
    while (inbox_frames < frames_per_s && inbox_frames < INBOX_FRAMES) {
        inbox_frames *= 2;
    }
    struct capture *capture = calloc(1, sizeof *capture);
    if (capture == NULL) {
        return NULL;
    }
    pthread_mutex_init(&capture->lock, NULL);
    capture->buffer =
        frame_buffer_create(frames_per_s * CAPTURE_SECONDS, CAPTURE_SECONDS * US_PER_S);
    capture->inbox = ring_create(sizeof(struct packed_frame), inbox_frames);
    capture->sdo_cache = sdo_cache_create(plant, bus);
    if (capture->inbox == NULL || capture->sdo_cache == NULL || capture->buffer == NULL) {
        capture_destroy(capture);
        return NULL;
    }
    return capture;
}

void capture_destroy(struct capture *capture)
{
    if (capture != NULL) {
        sdo_cache_destroy(capture->sdo_cache);
        frame_buffer_destroy(capture->buffer);
        ring_destroy(capture->inbox);
        pthread_mutex_destroy(&capture->lock);
        free(capture);
    }
}

static bool renew_epoch(struct capture *capture, int64_t now_us)
{
    struct packed_frame epoch = {.length = EPOCH_LENGTH};
    memcpy(epoch.data, &now_us, sizeof now_us);
    if (!ring_push(capture->inbox, &epoch, 1)) {
        return false;
    }
    capture->adding_epoch_us = now_us;
    return true;
}

static bool push(struct capture *capture, struct packed_frame packed, int64_t now_us)
{
    bool fits = (uint64_t)(now_us - capture->adding_epoch_us) <= PACKED_MAX_AFTER_US;
    if (!fits && !renew_epoch(capture, now_us)) {
        return false;
    }
    packed.after_us = (uint32_t)(now_us - capture->adding_epoch_us) & PACKED_MAX_AFTER_US;
    return ring_push(capture->inbox, &packed, 1);
}

void capture_add(struct capture *capture, const struct frame *frame, bool was_sent, int64_t now_us)
{
    if (capture != NULL && !push(capture, pack_frame(frame, was_sent), now_us)) {
        capture->missed++;
    }
}

static void lock_and_collect(struct capture *capture)
{
    pthread_mutex_lock(&capture->lock);
    struct packed_frame packed;
    for (unsigned i = 0; i < INBOX_FRAMES && ring_pop(capture->inbox, &packed); i++) {
        if (packed.length == EPOCH_LENGTH) {
            memcpy(&capture->reading_epoch_us, packed.data, sizeof capture->reading_epoch_us);
            continue;
        }
        if (!frame_buffer_add(capture->buffer, packed,
                              capture->reading_epoch_us + packed.after_us)) {
            capture->missed++;
        }
        struct frame frame = unpack_frame(&packed);
        sdo_cache_overhear(capture->sdo_cache, &frame);
    }
}

void capture_collect(struct capture *capture)
{
    lock_and_collect(capture);
    pthread_mutex_unlock(&capture->lock);
}

uint64_t capture_position_at(struct capture *capture, int64_t at_us)
{
    lock_and_collect(capture);
    uint64_t position = frame_buffer_position_at(capture->buffer, at_us);
    pthread_mutex_unlock(&capture->lock);
    return position;
}

size_t capture_read(struct capture *capture, uint64_t *position, struct captured_frame *captured,
                    size_t max)
{
    lock_and_collect(capture);
    size_t count = frame_buffer_read(capture->buffer, position, captured, max);
    pthread_mutex_unlock(&capture->lock);
    return count;
}

uint32_t capture_missed(const struct capture *capture)
{
    return capture->missed;
}

void capture_notes(struct capture *capture, uint8_t address, struct sdo_values *notes)
{
    lock_and_collect(capture);
    sdo_cache_read(capture->sdo_cache, address, notes);
    pthread_mutex_unlock(&capture->lock);
}

int64_t capture_wall_offset_us(void)
{
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    return (int64_t)wall.tv_sec * US_PER_S + wall.tv_nsec / 1000 - clock_now_us();
}
