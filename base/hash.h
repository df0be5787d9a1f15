/* The FNV-1a hash. Some results are stored or sent, so they must never change. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include <stddef.h>
#include <stdint.h>

#define HASH_32_START UINT32_C(2166136261)
#define HASH_64_START UINT64_C(14695981039346656037)

/* `hash` is the start, or the result for the bytes that came before. */
uint32_t hash_32(uint32_t hash, const void *bytes, size_t size);
uint64_t hash_64(uint64_t hash, const void *bytes, size_t size);

#endif
