/* The FNV-1a hash. Some results are stored or sent, so they must never change. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include <stddef.h>
#include <stdint.h>

#define HASH_32_START UINT32_C(2166136261)
#define HASH_64_START UINT64_C(14695981039346656037)

#define HASH_PRIME_32 UINT32_C(16777619)
#define HASH_PRIME_64 UINT64_C(1099511628211)

/* `hash` is the start value, or the result for the bytes that came before. */
static inline uint32_t hash_32(uint32_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * HASH_PRIME_32;
    }
    return hash;
}

static inline uint64_t hash_64(uint64_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * HASH_PRIME_64;
    }
    return hash;
}

#endif
