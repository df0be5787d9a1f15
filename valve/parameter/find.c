/* Finds a row by what a user calls it. */
#include "valve/parameter/text.h"

#include "base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define KEY_SIZE PARAMETER_NAME_SIZE
#define LONGEST_TEXT 256
#define INDEX_DIGITS 4
#define SUB_DIGITS 2
#define MANUAL_NUMBER_DIGITS 4

/* Reads hexadecimal digits, and moves `*text` past them. */
static bool take_hex(const char **text, size_t fewest, size_t most, unsigned long *number)
{
    const char *digits = strncasecmp(*text, "0x", 2) == 0 ? *text + 2 : *text;
    size_t length = strspn(digits, "0123456789abcdefABCDEF");
    *number = strtoul(digits, NULL, 16);
    *text = digits + length;
    return length >= fewest && length <= most;
}

bool parameter_parse_address(const char *text, struct parameter_address *address)
{
    unsigned long index = 0;
    unsigned long sub = 0;
    if (!take_hex(&text, INDEX_DIGITS, INDEX_DIGITS, &index)) {
        return false;
    }
    if (*text == ':') {
        text++;
        if (!take_hex(&text, 1, SUB_DIGITS, &sub)) {
            return false;
        }
    }
    if (*text != '\0') {
        return false;
    }
    *address = (struct parameter_address){(uint16_t)index, (uint8_t)sub, 0};
    return true;
}

const struct parameter *dictionary_by_manual_number(const struct dictionary *dictionary,
                                                    unsigned manual_number, uint8_t bank)
{
    for (size_t i = 0; dictionary != NULL && manual_number != 0 && i < dictionary->row_count; i++) {
        const struct parameter *row = &dictionary->rows[i];
        if (row->manual_number == manual_number && row->address.bank == bank &&
            dictionary_has(dictionary, row)) {
            return row;
        }
    }
    return NULL;
}

static void explain_banks(const char *key, const struct parameter *first, char *why, size_t size)
{
    text_format(why, size, "%s stands for several parameters; name one of them, such as %s", key,
                first->name);
}

static const struct parameter *find_address(const struct dictionary *dictionary, const char *key,
                                            struct parameter_address address, char *why,
                                            size_t size)
{
    const struct parameter *found = dictionary_at(dictionary, address);
    if (found != NULL) {
        return found;
    }
    text_format(why, size, "this type has no parameter at 0x%04X:%02X", address.index, address.sub);
    for (size_t i = 0; i < dictionary->row_count; i++) {
        const struct parameter *row = &dictionary->rows[i];
        if (row->address.index != address.index || !dictionary_has(dictionary, row)) {
            continue;
        }
        if (row->address.sub == address.sub) {
            explain_banks(key, row, why, size);
        } else {
            text_format(why, size,
                        "this type has no parameter at 0x%04X:%02X; did you mean 0x%04X:%02X (%s)?",
                        address.index, address.sub, address.index, row->address.sub, row->name);
        }
        break;
    }
    return NULL;
}

static bool is_manual_number(const char *key)
{
    if (key[0] != 'M' && key[0] != 'm') {
        return false;
    }
    size_t digits = strspn(key + 1, "0123456789");
    return digits > 0 && digits <= MANUAL_NUMBER_DIGITS && key[1 + digits] == '\0';
}

static const struct parameter *find_manual_number(const struct dictionary *dictionary,
                                                  const char *key, char *why, size_t size)
{
    unsigned manual_number = (unsigned)strtoul(key + 1, NULL, 10);
    const struct parameter *row = dictionary_by_manual_number(dictionary, manual_number, 0);
    const struct parameter *banked = dictionary_by_manual_number(dictionary, manual_number, 1);
    if (banked != NULL) {
        explain_banks(key, banked, why, size);
    } else if (row == NULL) {
        text_format(why, size, "this type has no parameter M%u", manual_number);
    }
    return row;
}

/* In UTF-8, this byte starts signs such as °, which a name drops. It keeps all letters. */
#define SIGNS_LEAD 0xC2

void parameter_name_from(const char *text, char *name, size_t size)
{
    char words[LONGEST_TEXT];
    size_t length = 0;
    bool has_gap = false;
    for (const unsigned char *at = (const unsigned char *)text;
         *at != '\0' && length + 2 < sizeof words; at++) {
        if (*at == SIGNS_LEAD || (*at < 0x80 && !isalnum(*at))) {
            at += *at == SIGNS_LEAD && at[1] != '\0';
            has_gap = length > 0;
            continue;
        }
        if (has_gap) {
            words[length++] = '-';
        }
        words[length++] = (char)(*at < 0x80 ? tolower(*at) : *at);
        has_gap = false;
    }
    words[length] = '\0';
    text_copy(name, size, words);
    length = strlen(name);
    while (length > 0 && (name[length - 1] == '-' || name[length - 1] == '?')) {
        name[--length] = '\0';
    }
}

bool parameter_is_name(const char *name)
{
    struct parameter_address address;
    return name[0] != '\0' && !parameter_parse_address(name, &address) && !is_manual_number(name);
}

static const struct parameter *find_name(const struct dictionary *dictionary, const char *key,
                                         char *why, size_t size)
{
    char name[KEY_SIZE];
    parameter_name_from(key, name, sizeof name);
    for (size_t i = 0; i < dictionary->row_count; i++) {
        const struct parameter *row = &dictionary->rows[i];
        if (strcmp(row->name, name) != 0) {
            continue;
        }
        if (dictionary_has(dictionary, row)) {
            return row;
        }
        text_format(why, size, "%s belongs to another controller mode than this type's", name);
    }
    if (why[0] != '\0') {
        return NULL;
    }
    text_format(why, size, "this type has no parameter \"%.*s\"", KEY_SIZE, key);
    size_t best = SIZE_MAX;
    for (size_t i = 0; i < dictionary->row_count; i++) {
        const struct parameter *row = &dictionary->rows[i];
        size_t score =
            dictionary_has(dictionary, row) ? spelling_distance(row->name, name) : SIZE_MAX;
        if (score < best) {
            best = score;
            text_format(why, size, "this type has no parameter \"%.*s\"; did you mean %s?",
                        KEY_SIZE, key, row->name);
        }
    }
    return NULL;
}

const struct parameter *parameter_find(const struct dictionary *dictionary, const char *key,
                                       char *why, size_t why_size)
{
    struct parameter_address address;
    why[0] = '\0';
    if (dictionary == NULL) {
        text_copy(why, why_size, "this type has no named parameters");
        return NULL;
    }
    if (parameter_parse_address(key, &address)) {
        return find_address(dictionary, key, address, why, why_size);
    }
    if (is_manual_number(key)) {
        return find_manual_number(dictionary, key, why, why_size);
    }
    return find_name(dictionary, key, why, why_size);
}
