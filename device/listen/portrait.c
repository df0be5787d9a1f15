#include "device/listen/portrait.h"

#include "base/bytes.h"
#include "base/text.h"
#include "can/canopen/ids.h"
#include "device/canopen/boot.h"
#include "device/drivers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DEVICE_TYPE 0x1000
#define ERROR_REGISTER 0x1001

static uint32_t number_in(const struct note *note, size_t size)
{
    return get_le(note->data, size < note->size ? size : note->size);
}

static void take_note(struct setup *setup, const struct boot_step *step, struct object object,
                      const struct note *note)
{
    size_t length = strnlen((const char *)note->data, note->size);
    while (length > 0 && note->data[length - 1] == ' ') {
        length--;
    }
    char text[IDENTITY_TEXT_SIZE];
    text_format(text, sizeof text, "%.*s", (int)length, (const char *)note->data);
    step->take(setup, &(struct reading){object, number_in(note, object.size), text, note->size});
}

/* Most of what would keep the gateway from running a device is the other master's business. */
static void judge(struct portrait *portrait, const struct boot_step *step)
{
    struct setup *setup = &portrait->setup;
    if (setup->verdict == VERDICT_REJECT && setup->verdict_class == CLASS_WRONG_DEVICE) {
        portrait->is_wrong_device = true;
    } else if (setup->verdict == VERDICT_REJECT) {
        portrait->is_unreadable = step->conclude != NULL;
    }
    setup->verdict = VERDICT_FIT;
}

static void run_step(struct portrait *portrait, const struct boot_step *step)
{
    struct setup *setup = &portrait->setup;
    if (step->conclude != NULL) {
        step->conclude(setup);
    }
    for (unsigned round = 0; step->take != NULL; round++) {
        struct object object = step->object;
        if (step->locate != NULL ? !step->locate(setup, round, &object) : round > 0) {
            break;
        }
        const struct note *note = notes_find(&portrait->notes, object.index, object.sub);
        if (note != NULL) {
            take_note(setup, step, object, note);
        }
    }
    judge(portrait, step);
}

static bool is_readable(const struct portrait *portrait)
{
    return !portrait->is_wrong_device && !portrait->is_unreadable;
}

static void redraw(struct portrait *portrait)
{
    struct boot boot;
    boot_begin(&boot, portrait->family, &portrait->setup);
    portrait->is_wrong_device = false;
    portrait->is_unreadable = false;
    portrait->gathered_pdos = 0;
    const struct note *device_type = notes_find(&portrait->notes, DEVICE_TYPE, 0);
    if (device_type != NULL) {
        portrait->setup.facts.identity.device_type = number_in(device_type, 4);
    }
    for (const struct boot_step *const *list = portrait->family->boot; *list != NULL; list++) {
        for (const struct boot_step *step = *list; step->name != NULL && is_readable(portrait);
             step++) {
            run_step(portrait, step);
        }
    }
    portrait->setup.facts.has_parameters = false;
    /* A family may keep state from the last command. */
    struct command command;
    if (portrait->has_command && is_readable(portrait)) {
        portrait->family->decode_command(&portrait->setup, &portrait->last_command, &command);
    }
}

/* A listener writes no `parameters`. They tell it what the device is known to hold. */
static void note_configured(struct portrait *portrait)
{
    const struct valve_spec *spec = &portrait->spec;
    for (size_t i = 0; i < spec->preset_count && portrait->setup.bus->role == BUS_LISTENER; i++) {
        const struct preset *preset = &spec->presets[i];
        struct parameter_address address = preset->row->address;
        struct note note = {address.index, address.sub, .size = (uint8_t)preset->size};
        memcpy(note.data, preset->data, preset->size);
        if (!preset->is_in_bar) {
            notes_take(&portrait->notes, portrait->family, &note);
        }
    }
    if (spec->nominal_pressure_bar != 0) {
        struct object object = portrait->family->nominal_pressure;
        struct note note = {object.index, object.sub, .size = object.size};
        put_le(note.data, object.size, spec->nominal_pressure_bar);
        notes_take(&portrait->notes, portrait->family, &note);
    }
}

bool portrait_init(struct portrait *portrait, const struct valve_spec *spec,
                   const struct bus_spec *bus)
{
    const struct canopen_family *family = catalog_canopen_family(spec->type);
    *portrait = (struct portrait){.family = family, .spec = *spec};
    portrait->spec.control = WAY_MODBUS;
    portrait->spec.accept_fallback = true;
    portrait->master = master_create(&(struct master_settings){0});
    if (portrait->master == NULL) {
        return false;
    }
    portrait->setup = (struct setup){
        .spec = &portrait->spec,
        .bus = bus,
        .is_overheard = true,
        .node = master_add_node(portrait->master, spec->address, NULL, NULL),
        .own = calloc(1, family->state_size + 1),
    };
    if (portrait->setup.node == NULL || portrait->setup.own == NULL) {
        return false;
    }
    note_configured(portrait);
    redraw(portrait);
    return true;
}

void portrait_release(struct portrait *portrait)
{
    free(portrait->setup.own);
    master_destroy(portrait->master);
}

static bool is_command(const struct portrait *portrait, uint32_t id)
{
    uint32_t base = portrait->family->other_command_id;
    bool uses_expected =
        portrait->has_command && portrait->last_command.id == portrait->setup.ids.command;
    return id == portrait->setup.ids.command || id == portrait->setup.ids.second_command ||
           (base != 0 && id == base + portrait->spec.address && !uses_expected);
}

static bool is_stop(const struct portrait *portrait, const struct frame *frame)
{
    const struct canopen_family *family = portrait->family;
    struct frame stop;
    struct emcy emcy;
    return family->emergency_stop != NULL && family->emergency_stop(&portrait->setup, &stop) &&
           stop.id == frame->id && emcy_decode(frame, &emcy) && emcy.code == EMCY_GENERIC;
}

enum heard portrait_classify(const struct portrait *portrait, const struct frame *frame)
{
    uint32_t address = portrait->spec.address;
    /* An identifier that it does not have is 0. */
    if (frame->extended || frame->remote || frame->id == ID_NMT) {
        return HEARD_NOTHING;
    }
    if (frame->id == portrait->setup.ids.feedback ||
        frame->id == portrait->setup.ids.second_feedback) {
        return HEARD_FEEDBACK;
    }
    if (frame->id == portrait->setup.ids.emergency) {
        bool announces = frame->length == 0 && portrait->family->announces_by_emcy;
        return announces ? HEARD_BOOT_UP : HEARD_EMERGENCY;
    }
    if (frame->id == ID_NODE_STATE + address && frame->length > 0) {
        return frame->data[0] == NMT_BOOT_UP ? HEARD_BOOT_UP : HEARD_STATE;
    }
    if (frame->id == ID_SDO_REQUEST + address) {
        return HEARD_SDO_REQUEST;
    }
    if (frame->id == ID_SDO_RESPONSE + address) {
        return HEARD_SDO_RESPONSE;
    }
    if (is_command(portrait, frame->id)) {
        return HEARD_COMMAND;
    }
    return is_stop(portrait, frame) ? HEARD_STOP : HEARD_NOTHING;
}

const struct sdo_transfer *portrait_follow_sdo(struct portrait *portrait, enum heard heard,
                                               const struct frame *frame)
{
    bool has_ended = heard == HEARD_SDO_REQUEST ? sdo_tap_request(&portrait->tap, frame)
                                                : sdo_tap_response(&portrait->tap, frame);
    return has_ended ? &portrait->tap.transfer : NULL;
}

bool portrait_learn(struct portrait *portrait, const struct note *note)
{
    bool is_news = notes_take(&portrait->notes, portrait->family, note);
    if (is_news) {
        redraw(portrait);
    }
    return is_news;
}

bool portrait_learn_from(struct portrait *portrait, const struct sdo_transfer *transfer)
{
    struct note note = note_of(transfer);
    return transfer->result.outcome == SDO_DONE && portrait_learn(portrait, &note);
}

void portrait_restarted(struct portrait *portrait)
{
    notes_outlive_restart(&portrait->notes);
    portrait->tap = (struct sdo_tap){0};
    portrait->has_command = false;
    redraw(portrait);
}

static void blank_unscaled(const struct portrait *portrait, double *values)
{
    if (portrait->family->nominal_pressure.index != 0 &&
        portrait->setup.facts.nominal_pressure_bar == 0) {
        values[1] = NAN;
    }
}

bool portrait_read_command(struct portrait *portrait, const struct frame *frame,
                           struct command *command)
{
    *command = (struct command){.mode = MODE_OFF};
    if (!is_readable(portrait) || portrait->family->decode_command == NULL ||
        !portrait->family->decode_command(&portrait->setup, frame, command)) {
        return false;
    }
    portrait->has_command = true;
    portrait->last_command = *frame;
    blank_unscaled(portrait, command->values);
    return true;
}

struct feedback portrait_interpret(const struct portrait *portrait, const struct raw_feedback *raw)
{
    struct feedback feedback = {.status_word = raw->status};
    portrait->family->interpret(&portrait->setup, raw, &feedback);
    blank_unscaled(portrait, feedback.actual);
    return feedback;
}

enum gathering portrait_read_feedback(struct portrait *portrait, const struct frame *frame,
                                      struct feedback *feedback)
{
    const struct node_ids *ids = &portrait->setup.ids;
    struct raw_feedback raw = portrait->gathered;
    if (!is_readable(portrait) || !portrait->family->decode(&portrait->setup, frame, &raw)) {
        return FEEDBACK_UNREADABLE;
    }
    portrait->gathered = raw;
    portrait->gathered_pdos |= frame->id == ids->feedback ? 1U : 2U;
    if (ids->second_feedback != 0 && portrait->gathered_pdos != 3U) {
        return FEEDBACK_IN_PART;
    }
    portrait->gathered_pdos = 0;
    *feedback = portrait_interpret(portrait, &raw);
    return FEEDBACK_WHOLE;
}

void portrait_take_emcy(struct portrait *portrait, const struct emcy *emcy)
{
    portrait_learn(portrait, &(struct note){ERROR_REGISTER, 0, 1, {emcy->error_register}});
}
