#include "tests/unit/config/key_census.h"

#include "base/array.h"
#include "base/text.h"
#include "config/yaml/option.h"
#include "tests/testing.h"

#include <string.h>

static struct key {
    const char *section;
    const char *name;
    bool is_used;
} keys[256];

static size_t key_count;

static struct key *key_of(const char *section, const char *name)
{
    for (size_t i = 0; i < key_count; i++) {
        if (strcmp(keys[i].section, section) == 0 && strcmp(keys[i].name, name) == 0) {
            return &keys[i];
        }
    }
    assert_true(key_count < ARRAY_LENGTH(keys));
    keys[key_count] = (struct key){section, name, false};
    return &keys[key_count++];
}

void __real_section_read(const struct yaml_source *source, const struct section *section,
                         const struct node *node, void *target, struct setting *settings);

void __wrap_section_read(const struct yaml_source *source, const struct section *section,
                         const struct node *node, void *target, struct setting *settings)
{
    __real_section_read(source, section, node, target, settings);
    for (size_t i = 0; i < section->option_count; i++) {
        key_of(section->title, section->options[i].key)->is_used |= settings[i].value != NULL;
    }
}

size_t key_census_count(void)
{
    return key_count;
}

const char *key_census_unused(void)
{
    static char text[1024];
    text[0] = '\0';
    for (size_t i = 0; i < key_count; i++) {
        size_t used = strlen(text);
        if (!keys[i].is_used) {
            text_format(text + used, sizeof text - used, "%s in %s; ", keys[i].name,
                        keys[i].section);
        }
    }
    return text;
}
