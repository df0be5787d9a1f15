/*
 * The boot steps for the special functions of chapter 19. Identifiers are not stored: they are set
 * again after every boot, which wears nothing and suits a spare pump too.
 */
#include "can/canopen/ids.h"
#include "device/catalog.h"
#include "device/family/rexroth_sydfec/pump.h"

#define ROLE_MASTER 0
#define ROLE_SLAVE 1
#define INTERVAL_STEP_US 750

/* In CiA 301 version 3.0, bit 31 of 0x1005 says that the device follows the SYNC. */
#define SYNC_CONSUMER 0x80000000U

/* ---- Less bus load (19.2.3) ---- */

static bool if_own_sync(const struct setup *setup)
{
    return catalog_traffic(setup->spec).sync_id != 0;
}

static bool if_common_sync(const struct setup *setup)
{
    return !if_own_sync(setup);
}

static bool if_slow_feedback(const struct setup *setup)
{
    return catalog_traffic(setup->spec).feedback_every != 0;
}

static uint32_t sync_id(const struct setup *setup, uint32_t found)
{
    uint32_t id = setup_sync_id(setup);
    return (found & COB_ID_MASK) == id ? found : id | SYNC_CONSUMER;
}

static uint32_t feedback_every(const struct setup *setup, uint32_t found)
{
    (void)found;
    return catalog_traffic(setup->spec).feedback_every;
}

static uint32_t feedback_id(const struct setup *setup, uint32_t found)
{
    return setup->spec->lacks_feedback ? found | COB_ID_UNUSED : found & ~COB_ID_UNUSED;
}

/* What an earlier configuration has set is undone too, since it lasts until a power cycle. */
const struct boot_step sydfec_steps_pace[] = {
    {"SYNC identifier", {0x1005, 0, 4}, STEP_OWNED, .wanted = sync_id, .applies = if_own_sync},
    {"SYNC identifier",
     {0x1005, 0, 4},
     OWNED_OPTIONAL,
     .wanted = sync_id,
     .applies = if_common_sync},
    {"feedback type",
     {0x1800, 2, 1},
     STEP_OWNED,
     .wanted = feedback_every,
     .applies = if_slow_feedback},
    {"feedback identifier", {0x1800, 1, 4}, OWNED_OPTIONAL, .wanted = feedback_id},
    {.name = NULL},
};

/* ---- Master and slave (19.2.1) ---- */

static bool if_member(const struct setup *setup)
{
    return setup->spec->coupling.master != NULL;
}

static bool if_master(const struct setup *setup)
{
    return if_member(setup) && valve_spec_is_master(setup->spec);
}

static bool if_slave(const struct setup *setup)
{
    return if_member(setup) && valve_spec_is_slave(setup->spec);
}

static uint32_t role(const struct setup *setup, uint32_t found)
{
    (void)found;
    return valve_spec_is_slave(setup->spec) ? ROLE_SLAVE : ROLE_MASTER;
}

static uint32_t group_id(const struct setup *setup, uint32_t found)
{
    uint32_t id = setup->spec->coupling.id;
    return (found & (COB_ID_UNUSED | COB_ID_EXTENDED | COB_ID_MASK)) == id ? found : id;
}

static uint32_t interval(const struct setup *setup, uint32_t found)
{
    (void)found;
    return setup->spec->coupling.interval_us / INTERVAL_STEP_US;
}

const struct boot_step sydfec_steps_group[] = {
    {"role in its group", {0x5300, 0, 2}, .wanted = role, .applies = if_member},
    {"group identifier", {0x1802, 1, 4}, .wanted = group_id, .applies = if_master},
    {"group identifier", {0x1402, 1, 4}, .wanted = group_id, .applies = if_slave},
    {"group interval", {0x5300, 1, 2}, .wanted = interval, .applies = if_master},
    {.name = NULL},
};

/* ---- Dynamic changeover (19.1). A pump that lacks any of it still runs. ---- */

static void take_swivel(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    pump->knows_changeover_swivel = true;
    setup->facts.changeover[0] = scale_to_units(sydfec_percent(), (int16_t)reading->number);
}

static void take_pressure(struct setup *setup, const struct reading *reading)
{
    const struct sydfec *pump = setup->own;
    setup->facts.has_changeover = pump->knows_changeover_swivel;
    setup->facts.changeover[1] = scale_to_units(sydfec_bar(pump), (int16_t)reading->number);
}

/* 0 unless it is switched on, and means nothing else on this bus. */
static uint32_t usable_id(const struct setup *setup, uint32_t cob_id)
{
    const struct node_ids *ids = &setup->ids;
    uint32_t id = cob_id & COB_ID_MASK;
    bool is_own = id == ids->command || id == ids->feedback || id == ids->emergency ||
                  id == ids->signal_to || id == setup_sync_id(setup) || id == ID_SYNC;
    bool is_free = id_is_assignable(id) && !is_own && node_find_id_user(setup->node, id) == 0;
    return is_free && (cob_id & (COB_ID_UNUSED | COB_ID_EXTENDED)) == 0 ? id : 0;
}

static void take_trigger_id(struct setup *setup, const struct reading *reading)
{
    setup->ids.signal_to = usable_id(setup, reading->number);
}

static void take_confirmation_id(struct setup *setup, const struct reading *reading)
{
    setup->ids.signal_from = usable_id(setup, reading->number);
}

const struct boot_step sydfec_steps_changeover[] = {
    {"changeover swivel angle", {0x5101, 0, 2}, OWNED_OPTIONAL, .take = take_swivel},
    {"changeover pressure", {0x5102, 0, 2}, OWNED_OPTIONAL, .take = take_pressure},
    {"trigger identifier", {0x1401, 1, 4}, OWNED_OPTIONAL, .take = take_trigger_id},
    {"confirmation identifier", {0x1801, 1, 4}, OWNED_OPTIONAL, .take = take_confirmation_id},
    {.name = NULL},
};
