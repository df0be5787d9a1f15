/* Notes the keys of each option table that the loader uses. Link with --wrap=section_read. */
#ifndef TESTS_UNIT_CONFIG_KEY_CENSUS_H
#define TESTS_UNIT_CONFIG_KEY_CENSUS_H

#include <stddef.h>

size_t key_census_count(void);

/* Those that no file has had so far, as text; empty if there is none. */
const char *key_census_unused(void);

#endif
