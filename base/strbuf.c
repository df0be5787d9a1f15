/* A FILE that writes into a growing buffer. */
#include "base/strbuf.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_ROOM 4096U

static ssize_t append(void *context, const char *bytes, size_t count)
{
    struct strbuf *strbuf = context;
    size_t room = strbuf->room;
    while (room - strbuf->size <= count) {
        room *= 2;
    }
    char *text = room > strbuf->room ? realloc(strbuf->text, room) : strbuf->text;
    if (text == NULL) {
        return 0;
    }
    memcpy(text + strbuf->size, bytes, count);
    strbuf->text = text;
    strbuf->room = room;
    strbuf->size += count;
    text[strbuf->size] = '\0';
    return (ssize_t)count;
}

static void discard(struct strbuf *strbuf)
{
    free(strbuf->text);
    *strbuf = (struct strbuf){0};
}

bool strbuf_open(struct strbuf *strbuf)
{
    *strbuf = (struct strbuf){.text = calloc(1, FIRST_ROOM), .room = FIRST_ROOM};
    if (strbuf->text != NULL) {
        strbuf->out = fopencookie(strbuf, "w", (cookie_io_functions_t){.write = append});
    }
    if (strbuf->out == NULL) {
        discard(strbuf);
    }
    return strbuf->out != NULL;
}

bool strbuf_close(struct strbuf *strbuf)
{
    bool is_whole = !ferror(strbuf->out);
    is_whole &= fclose(strbuf->out) == 0;
    if (!is_whole) {
        discard(strbuf);
    }
    return is_whole;
}
