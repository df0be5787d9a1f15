#include "base/draft.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_ROOM 4096U

static ssize_t append(void *context, const char *bytes, size_t count)
{
    struct draft *draft = context;
    size_t room = draft->room;
    while (room - draft->size <= count) {
        room *= 2;
    }
    char *text = room > draft->room ? realloc(draft->text, room) : draft->text;
    if (text == NULL) {
        return 0;
    }
    memcpy(text + draft->size, bytes, count);
    draft->text = text;
    draft->room = room;
    draft->size += count;
    text[draft->size] = '\0';
    return (ssize_t)count;
}

static void discard(struct draft *draft)
{
    free(draft->text);
    *draft = (struct draft){0};
}

bool draft_open(struct draft *draft)
{
    *draft = (struct draft){.text = calloc(1, FIRST_ROOM), .room = FIRST_ROOM};
    if (draft->text != NULL) {
        draft->out = fopencookie(draft, "w", (cookie_io_functions_t){.write = append});
    }
    if (draft->out == NULL) {
        discard(draft);
    }
    return draft->out != NULL;
}

bool draft_close(struct draft *draft)
{
    bool is_whole = !ferror(draft->out);
    is_whole &= fclose(draft->out) == 0;
    if (!is_whole) {
        discard(draft);
    }
    return is_whole;
}
