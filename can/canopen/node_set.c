#include "can/canopen/inside.h"

static uint64_t bit_of(uint8_t id)
{
    return UINT64_C(1) << id % 64;
}

void node_set_add(struct node_set *set, uint8_t id)
{
    set->members[id / 64] |= bit_of(id);
}

void node_set_remove(struct node_set *set, uint8_t id)
{
    set->members[id / 64] &= ~bit_of(id);
}

bool node_set_has(const struct node_set *set, uint8_t id)
{
    return (set->members[id / 64] & bit_of(id)) != 0;
}

bool node_set_is_empty(const struct node_set *set)
{
    return (set->members[0] | set->members[1]) == 0;
}

uint8_t node_set_take(struct node_set *set)
{
    uint8_t id = set->last_served;
    do {
        id = (id + 1) & MAX_NODE_ID;
    } while (!node_set_has(set, id));
    node_set_remove(set, id);
    set->last_served = id;
    return id;
}
