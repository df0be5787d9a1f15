/* Finds, reads and writes the fields of a mapped PDO. */
#include "can/canopen/mapping.h"

static unsigned bits_of(uint32_t entry)
{
    return entry & 0xFFU;
}

size_t mapping_length(const struct mapping *mapping)
{
    size_t bits = 0;
    for (size_t i = 0; i < mapping->count; i++) {
        bits += bits_of(mapping->entries[i]);
    }
    return (bits + 7) / 8;
}

struct field mapping_find(const struct mapping *mapping, uint16_t index, unsigned bits)
{
    unsigned offset = 0;
    for (size_t i = 0; i < mapping->count; i++) {
        uint32_t entry = mapping->entries[i];
        if (entry >> 16 == index && bits_of(entry) == bits) {
            return (struct field){offset, bits};
        }
        offset += bits_of(entry);
    }
    return (struct field){0, 0};
}

void field_put(struct field field, struct frame *frame, int32_t value)
{
    for (unsigned i = 0; i < field.bits; i++) {
        unsigned position = field.offset + i;
        frame->data[position / 8] |= (uint8_t)(((uint32_t)value >> i & 1U) << position % 8);
    }
}

int32_t field_get(struct field field, const struct frame *frame)
{
    int64_t value = 0;
    for (unsigned i = 0; i < field.bits; i++) {
        unsigned position = field.offset + i;
        int64_t bit = frame->data[position / 8] >> position % 8 & 1;
        bool is_sign = i == field.bits - 1;
        value += is_sign ? -(bit << i) : bit << i;
    }
    return (int32_t)value;
}
