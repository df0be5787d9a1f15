/* Reads a candump file line by line, and gives each frame a time. */
#include "can/candump_file.h"

#include "base/clock.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Room for a CAN FD frame on the screen. A longer line is taken for several bad ones. */
#define LINE_SIZE 512
#define MAX_LINE_BYTES (4 * LINE_SIZE)
#define SURVEY_BYTES (1024L * 1024)
#define UNTIMED_GAP_US US_PER_MS
#define ESCAPE 0x1B

/* A log that has passed through mail or a web page has these for its spaces. */
#define NO_BREAK_SPACE 0xA0
#define UTF8_LEAD 0xC2

/* Times are deltas if all are below this, and one line in so many has a smaller time. */
#define LONGEST_DELTA_US (1000 * US_PER_S)
#define LINES_PER_STEP_BACK 10

#define PART_SIZE 120

/*
 * All that matters in a line is ASCII, so dropping zeros and high bytes converts UTF-16 and removes
 * byte order marks. Colours (option -c) are dropped too.
 */
static bool read_line(struct candump_file *file, char line[LINE_SIZE])
{
    size_t length = 0;
    bool is_in_colour = false;
    int byte = 0;
    for (int count = 0; count < MAX_LINE_BYTES && length < LINE_SIZE - 1; count++) {
        byte = getc_unlocked(file->stream);
        if (byte == '\0' || (byte > INT8_MAX && length == 0)) {
            continue;
        }
        bool ends_last_line = byte == '\n' && file->was_carriage_return;
        file->was_carriage_return = byte == '\r';
        if (byte == EOF || byte == '\r' || (byte == '\n' && !ends_last_line)) {
            break;
        }
        if (byte == ESCAPE || is_in_colour) {
            is_in_colour = byte != 'm';
        } else if (!ends_last_line) {
            line[length++] = (char)(byte == NO_BREAK_SPACE || byte == UTF8_LEAD ? ' ' : byte);
        }
    }
    line[length] = '\0';
    file->line++;
    return byte != EOF || length > 0;
}

/* Finds the interface and the kind of times in the file. False if the file has no frame. */
static bool survey(struct candump_file *file, const char *wanted)
{
    char line[LINE_SIZE];
    struct candump_entry entry;
    int64_t last_us = 0;
    int64_t latest_us = 0;
    unsigned frames = 0;
    unsigned steps_back = 0;
    while (ftello(file->stream) < SURVEY_BYTES && read_line(file, line)) {
        if (candump_parse(line, &entry) != CANDUMP_FRAME) {
            continue;
        }
        if (frames++ == 0 || strcmp(entry.interface, wanted) == 0) {
            memcpy(file->interface, entry.interface, sizeof file->interface);
        }
        if (entry.time_us != CANDUMP_NO_TIME) {
            file->has_times = true;
            steps_back += entry.time_us < last_us && strchr(line, '[') != NULL ? 1 : 0;
            last_us = entry.time_us;
            latest_us = later(latest_us, last_us);
        }
    }
    file->has_deltas = latest_us < LONGEST_DELTA_US && steps_back * LINES_PER_STEP_BACK >= frames;
    rewind(file->stream);
    file->line = 0;
    file->was_carriage_return = false;
    return frames > 0;
}

const char *candump_file_open(struct candump_file *file, const char *path, const char *bus_name)
{
    *file = (struct candump_file){0};
    /* O_NONBLOCK is needed because the path may name a pipe. */
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    struct stat status;
    if (fd < 0) {
        return "cannot be opened";
    }
    if (fstat(fd, &status) != 0 || !S_ISREG(status.st_mode)) {
        close(fd);
        errno = 0;
        return "is not a plain file";
    }
    file->stream = fdopen(fd, "r");
    if (file->stream == NULL) {
        close(fd);
        return "cannot be opened";
    }
    char wanted[CANDUMP_NAME_SIZE];
    candump_name(bus_name, wanted);
    if (!survey(file, wanted)) {
        candump_file_close(file);
        errno = 0;
        return "has no CAN frame in candump's log or screen format";
    }
    return NULL;
}

void candump_file_close(struct candump_file *file)
{
    if (file->stream != NULL) {
        fclose(file->stream);
        file->stream = NULL;
    }
}

static void settle_time(struct candump_file *file, struct candump_entry *entry)
{
    if (entry->time_us == CANDUMP_NO_TIME) {
        file->time_us += file->frames > 0 ? UNTIMED_GAP_US : 0;
    } else if (file->has_deltas) {
        file->time_us += earlier(entry->time_us, LONGEST_DELTA_US);
    } else {
        file->time_us = entry->time_us;
    }
    entry->time_us = file->time_us;
}

bool candump_file_next(struct candump_file *file, struct candump_entry *entry)
{
    char line[LINE_SIZE];
    while (read_line(file, line)) {
        enum candump_line kind = candump_parse(line, entry);
        if (kind == CANDUMP_GARBAGE && file->bad_lines++ == 0) {
            file->first_bad_line = file->line;
        }
        if (kind == CANDUMP_GARBAGE || kind == CANDUMP_BLANK) {
            continue;
        }
        settle_time(file, entry);
        if (kind == CANDUMP_FRAME && strcmp(entry->interface, file->interface) == 0) {
            file->frames++;
            return true;
        }
        file->other_frames++;
    }
    return false;
}

bool candump_file_skipped(const struct candump_file *file, char *out, size_t size)
{
    char bad[PART_SIZE] = "";
    char other[PART_SIZE] = "";
    if (file->bad_lines > 0) {
        text_format(bad, sizeof bad, "lines that are no frames: %" PRIu64 ", from line %" PRIu64,
                    file->bad_lines, file->first_bad_line);
    }
    if (file->other_frames > 0) {
        text_format(other, sizeof other,
                    "error frames, CAN FD and frames that are not of %s: %" PRIu64, file->interface,
                    file->other_frames);
    }
    bool has_both = bad[0] != '\0' && other[0] != '\0';
    text_format(out, size, "skipped %s%s%s", bad, has_both ? "; " : "", other);
    return bad[0] != '\0' || other[0] != '\0';
}
