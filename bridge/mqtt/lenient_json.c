#include "bridge/mqtt/lenient_json.h"

#define MAX_TOKEN_BYTES 256

/* Reading a member is the costly part. No command that people write comes near this. */
#define MAX_MEMBERS 1024

/* Where the string that opens at `quote` closes; `end` if it does not. */
static const char *closing_quote(const char *quote, const char *end)
{
    const char *at = quote + 1;
    while (at < end && *at != '"') {
        at += *at == '\\' && at + 1 < end ? 2 : 1;
    }
    return at;
}

static json_t *load_token(const char *start, const char *end)
{
    size_t size = end - start < MAX_TOKEN_BYTES ? (size_t)(end - start) : MAX_TOKEN_BYTES;
    return json_loadb(start, size, JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, NULL);
}

static void visit_member(const char *key_start, const char *colon, const char *end,
                         lenient_json_visitor *visit, void *context)
{
    json_t *key = load_token(key_start, colon);
    json_t *value = load_token(colon + 1, end);
    if (json_is_string(key) && value != NULL) {
        visit(json_string_value(key), value, context);
    }
    json_decref(key);
    json_decref(value);
}

void lenient_json_members(const char *text, size_t size, lenient_json_visitor *visit, void *context)
{
    const char *end = text + size;
    const char *last_string = NULL;
    size_t depth = 0;
    size_t members = 0;
    for (const char *at = text; at < end && members < MAX_MEMBERS; at++) {
        if (*at == '"') {
            last_string = at;
            at = closing_quote(at, end);
            if (at == end) {
                return;
            }
        } else if (*at == '{' || *at == '[') {
            depth++;
        } else if ((*at == '}' || *at == ']') && depth > 0) {
            depth--;
        } else if (*at == ':' && depth == 1 && last_string != NULL) {
            visit_member(last_string, at, end, visit, context);
            last_string = NULL;
            members++;
        }
    }
}
