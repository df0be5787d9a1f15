#include "base/hash.h"

#define PRIME_32 UINT32_C(16777619)
#define PRIME_64 UINT64_C(1099511628211)

uint32_t hash_32(uint32_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * PRIME_32;
    }
    return hash;
}

uint64_t hash_64(uint64_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * PRIME_64;
    }
    return hash;
}
