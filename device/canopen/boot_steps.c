/* The boot steps for the objects of CiA 301. */
#include "base/text.h"
#include "can/canopen/ids.h"
#include "device/canopen/family.h"
#include "device/catalog.h"

/* Only the owner's PDOs and SYNC matter: a polled device may be set up in any way. */
#define PDO_STEP (STEP_OPTIONAL | STEP_OWNED)

/* ---- Identity ---- */

static void take_identity(struct setup *setup, const struct reading *reading)
{
    struct identity *identity = &setup->facts.identity;
    uint32_t *parts[] = {&identity->vendor, &identity->product, &identity->revision,
                         &identity->serial};
    *parts[reading->object.sub - 1] = reading->number;
}

/* Sub-index 0 is not read: a device may have more entries than it reports there. */
const struct boot_step steps_product[] = {
    {"vendor", {0x1018, 1, 4}, STEP_OPTIONAL, .take = take_identity},
    {"product code", {0x1018, 2, 4}, STEP_OPTIONAL, .take = take_identity},
    {.name = NULL},
};

const struct boot_step steps_serial[] = {
    {"revision", {0x1018, 3, 4}, STEP_OPTIONAL, .take = take_identity},
    {"serial number", {0x1018, 4, 4}, STEP_OPTIONAL, .take = take_identity},
    {.name = NULL},
};

void take_name(struct setup *setup, const struct reading *reading)
{
    text_copy(setup->facts.identity.name, IDENTITY_TEXT_SIZE, reading->text);
}

static void take_hardware(struct setup *setup, const struct reading *reading)
{
    text_copy(setup->facts.identity.hardware, IDENTITY_TEXT_SIZE, reading->text);
}

void take_software(struct setup *setup, const struct reading *reading)
{
    text_copy(setup->facts.identity.software, IDENTITY_TEXT_SIZE, reading->text);
}

const struct boot_step steps_names[] = {
    {"device name", {0x1008, 0, 0}, STEP_OPTIONAL, .take = take_name},
    {"hardware version", {0x1009, 0, 0}, STEP_OPTIONAL, .take = take_hardware},
    {"software version", {0x100A, 0, 0}, STEP_OPTIONAL, .take = take_software},
    {.name = NULL},
};

/* ---- Identifiers and transmission types ---- */

uint32_t setup_sync_id(const struct setup *setup)
{
    uint16_t own = catalog_traffic(setup->spec).sync_id;
    return own != 0 ? own : ID_SYNC;
}

bool setup_check_id(struct setup *setup, const char *use, uint32_t cob_id)
{
    uint32_t id = cob_id & COB_ID_MASK;
    uint8_t other_node = node_find_id_user(setup->node, id);
    if ((cob_id & COB_ID_UNUSED) != 0) {
        setup_reject(setup, CLASS_NOT_ENABLED, "Its %s is switched off (COB-ID 0x%08X)", use,
                     cob_id);
    } else if ((cob_id & COB_ID_EXTENDED) != 0 || !id_is_assignable(id) || id == ID_SYNC) {
        setup_reject(setup, CLASS_NOT_ENABLED, "Its %s has COB-ID 0x%08X, which cannot be used",
                     use, cob_id);
    } else if (other_node != 0) {
        setup_reject(setup, CLASS_NOT_ENABLED,
                     "Its %s has identifier 0x%03X, like node %u; was its node id changed?", use,
                     id, other_node);
    }
    return setup->fitness != FITNESS_REJECTED;
}

static bool locate_command_parameter(const struct setup *setup, unsigned round,
                                     struct object *object)
{
    object->index = setup->command_parameters;
    return round == 0;
}

static void take_command_id(struct setup *setup, const struct reading *reading)
{
    if (setup_check_id(setup, "command PDO", reading->number)) {
        setup->ids.command = reading->number & COB_ID_MASK;
    }
}

static void take_command_type(struct setup *setup, const struct reading *reading)
{
    setup->event_driven = reading->number >= FIRST_EVENT_TYPE;
}

static void take_feedback_id(struct setup *setup, const struct reading *reading)
{
    if (!setup->spec->lacks_feedback && setup_check_id(setup, "feedback PDO", reading->number)) {
        setup->ids.feedback = reading->number & COB_ID_MASK;
    }
}

static void take_feedback_type(struct setup *setup, const struct reading *reading)
{
    bool counts_syncs = reading->number >= 1 && reading->number <= LAST_SYNC_TYPE;
    setup->syncs_per_feedback = counts_syncs ? reading->number : 1;
}

/* A device without emergency messages still shows its faults in its status and in 0x1003. */
void take_emergency_id(struct setup *setup, const struct reading *reading)
{
    bool is_used = (reading->number & COB_ID_UNUSED) == 0;
    if (is_used && setup_check_id(setup, "emergency message", reading->number)) {
        setup->ids.emergency = reading->number & COB_ID_MASK;
    }
}

void take_sync_id(struct setup *setup, const struct reading *reading)
{
    uint32_t id = reading->number & COB_ID_MASK;
    if (id != setup_sync_id(setup) && !setup->event_driven) {
        setup_reject(setup, CLASS_NOT_ENABLED,
                     "It waits for SYNC on identifier 0x%03X; set its object 0x1005 to 0x80", id);
    }
}

/* A default that was not read can be in use elsewhere too. */
static void check_ids(struct setup *setup)
{
    setup_check_id(setup, "feedback PDO", setup->ids.feedback);
    setup_check_id(setup, "emergency message", setup->ids.emergency);
}

void setup_assume_command(struct setup *setup)
{
    setup->command = COMMAND_ASSUMED;
}

void setup_know_command(struct setup *setup)
{
    if (setup_check_id(setup, "command PDO", setup->ids.command)) {
        setup->command = COMMAND_KNOWN;
    }
}

const struct boot_step steps_safe_command[] = {
    {"safe command", .flags = STEP_OWNED, .conclude = setup_know_command},
    {.name = NULL},
};

const struct boot_step steps_command_pdo[] = {
    {"command identifier",
     {0, 1, 4},
     PDO_STEP,
     take_command_id,
     .locate = locate_command_parameter},
    {.name = NULL},
};

const struct boot_step steps_pdos[] = {
    {"command type", {0, 2, 1}, PDO_STEP, take_command_type, .locate = locate_command_parameter},
    {"feedback identifier", {0x1800, 1, 4}, PDO_STEP, .take = take_feedback_id},
    {"feedback type", {0x1800, 2, 1}, PDO_STEP, .take = take_feedback_type},
    {"SYNC identifier", {0x1005, 0, 4}, PDO_STEP, .take = take_sync_id},
    {"emergency identifier", {0x1014, 0, 4}, STEP_OPTIONAL, .take = take_emergency_id},
    {"identifiers", .flags = STEP_OWNED, .conclude = check_ids},
    {.name = NULL},
};

/* ---- Life guarding ---- */

/*
 * A device that is only kept safe gets no guarding, so the guarding of an earlier start is ended.
 */
static uint32_t guard_time(const struct setup *setup, uint32_t found)
{
    (void)found;
    return setup->fitness == FITNESS_SAFE_ONLY ? 0 : setup->bus->guard_ms;
}

static uint32_t life_factor(const struct setup *setup, uint32_t found)
{
    (void)found;
    return setup->bus->life_factor;
}

const struct boot_step steps_guarding[] = {
    {"guard time", {0x100C, 0, 2}, STEP_OWNED, .wanted = guard_time},
    {"life time factor", {0x100D, 0, 1}, STEP_OWNED, .wanted = life_factor},
    {.name = NULL},
};
