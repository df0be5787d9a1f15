/* Builds a simulated device's objects from its EDS. Without an EDS, it gets default objects. */
#include "device/family/generic/settings.h"
#include "eds/eds.h"
#include "sim/devices/described.h"
#include "sim/devices/types.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define GUARD_TIME 0x100C
#define SYNC_ID 0x1005
#define SERIAL_SUB 4
#define MAPPABLE (SIM_RPDO_MAPPABLE | SIM_TPDO_MAPPABLE)

#define PERCENT_PER_S 1000
#define BAR_PER_S 2000
#define AT_ONCE 1e30

static const struct sim_row plain_device[] = {
    NUMBER(0x1001, 0, U8, LIVE, 0),
    NUMBER(0x1003, 0, U8, ACTION, 0),
    FOUR_ERROR_ENTRIES(1),
    STRING(0x1008, "valvesim"),
    NUMBER(0x100C, 0, U16, STORABLE, 0),
    NUMBER(0x100D, 0, U8, STORABLE, 0),
    NUMBER(0x1017, 0, U16, STORABLE, 0),
};

/* A device uses these objects, whether or not its EDS has them. */
static const struct sim_row implied[] = {
    ROW(0x1005, 0, U32, CONSTANT, 0x80, 0, 0, SIM_HEARD_ID),
    BY_NODE(0x100E, 0, CONSTANT, 0x700),
    BY_NODE(0x1014, 0, CONSTANT, 0x80),
    HEARD_BY_NODE(0x1400, 1, CONSTANT, 0x200),
    BY_NODE(0x1800, 1, CONSTANT, 0x180),
    NUMBER(0x1800, 2, U8, CONSTANT, 1),
    NUMBER(0x1600, 0, U8, CONSTANT, 0),
    NUMBER(0x1A00, 0, U8, CONSTANT, 0),
};

/* More than the rows that are added to those of the file. */
#define EXTRA_ROWS 64

static bool has_row(const struct sim_description *description, uint16_t index, uint8_t sub)
{
    for (size_t i = 0; i < description->tables[0].count; i++) {
        if (description->rows[i].index == index && description->rows[i].sub == sub) {
            return true;
        }
    }
    return false;
}

static void add(struct sim_description *description, struct sim_row row)
{
    description->rows[description->tables[0].count++] = row;
}

static void add_if_missing(struct sim_description *description, struct sim_row row)
{
    if (!has_row(description, row.index, row.sub)) {
        add(description, row);
    }
}

static enum sim_data data_of(unsigned bits, bool is_signed, bool is_float)
{
    if (is_float) {
        return SIM_F32;
    }
    if (bits > 16) {
        return is_signed ? SIM_I32 : SIM_U32;
    }
    if (bits > 8) {
        return is_signed ? SIM_I16 : SIM_U16;
    }
    return is_signed ? SIM_I8 : SIM_U8;
}

static int64_t bits_of_float(double number)
{
    float single = (float)number;
    uint32_t bits;
    memcpy(&bits, &single, sizeof bits);
    return bits;
}

static enum sim_access access_of(const struct eds_variable *variable)
{
    uint16_t index = variable->index;
    if (!eds_is_writable(variable)) {
        return SIM_LIVE;
    }
    if (index == 0x1003 || index == 0x1010 || index == 0x1011 || !eds_is_readable(variable)) {
        return SIM_ACTION;
    }
    bool is_command = index == 0x6040 || index == 0x6300 || index == 0x6380;
    return is_command || variable->access == EDS_RWW ? SIM_PROCESS : SIM_STORABLE;
}

/* The simulated SDO server has neither numbers above 32 bits nor domains. */
static void add_variable(struct sim_description *description, const struct eds_variable *variable)
{
    const struct eds_type *type = variable->type;
    const struct eds_value *value = eds_value_of(variable);
    struct sim_row row = {variable->index, variable->sub, SIM_STRING, .access = SIM_CONSTANT};
    if (type->kind == EDS_TEXT) {
        row.text = value->text != NULL ? value->text : " ";
        row.access = eds_is_writable(variable) ? SIM_STORABLE : SIM_CONSTANT;
        row.max = SIM_TEXT_SIZE - 1;
        add(description, row);
    }
    if (type->kind == EDS_TEXT || type->kind == EDS_BYTES || type->bits > 32 || type->bits == 24 ||
        variable->index == SIM_CONSUMED_IDS) {
        return;
    }
    row.data = data_of(type->bits, type->kind == EDS_SIGNED, type->kind == EDS_REAL);
    row.access = access_of(variable);
    row.initial = type->kind == EDS_REAL ? bits_of_float(value->real) : value->number;
    bool is_rpdo_id = (variable->index & 0xFE00) == SIM_RPDO_1 && variable->sub == 1;
    row.flags = MAPPABLE | (eds_is_readable(variable) ? 0 : SIM_WRITE_ONLY) |
                (value->adds_node_id ? SIM_PLUS_NODE_ID : 0) |
                (is_rpdo_id || variable->index == SYNC_ID ? SIM_HEARD_ID : 0);
    if (variable->index == SIM_IDENTITY_OBJECT && variable->sub == SERIAL_SUB) {
        row.flags |= SIM_PLUS_SERIAL;
    }
    bool has_limits = variable->low.text != NULL && variable->high.text != NULL &&
                      !variable->low.adds_node_id && !variable->high.adds_node_id;
    if (has_limits && type->kind != EDS_REAL) {
        row.min = variable->low.number;
        row.max = variable->high.number;
    }
    add(description, row);
}

static struct sim_row value_row(uint16_t index, uint8_t sub, const struct number_form *form,
                                enum sim_access access)
{
    bool is_given = form->kind != NUMBER_UNKNOWN;
    enum sim_data data = data_of(is_given ? form->bits : 16, form->kind != NUMBER_UNSIGNED,
                                 form->kind == NUMBER_FLOAT);
    return (struct sim_row){index, sub, data, access, .flags = MAPPABLE};
}

static void map(struct sim_description *description, uint16_t mapping, uint8_t place,
                struct sim_row row)
{
    int64_t entry = (int64_t)row.index << 16 | row.sub << 8 | (int64_t)(8 * sim_row_size(&row));
    add_if_missing(description, row);
    add(description, (struct sim_row){mapping, place, SIM_U32, SIM_CONSTANT, .initial = entry});
}

static void add_plain_valve(struct sim_description *description)
{
    static const struct number_form word = {NUMBER_UNSIGNED, .bits = 16};
    static const struct sim_row bar[] = {
        NUMBER(0x6380, 2, U8, CONSTANT, 0x4E),
        NUMBER(0x6380, 3, I8, CONSTANT, -1),
    };
    const struct generic_value *values = generic_spec_of(description->spec)->values;
    size_t count = description->spec->type->value_count;
    uint8_t places[2] = {1, 1};
    add(description, (struct sim_row)NUMBER(0x1000, 0, U32, CONSTANT, 408));
    map(description, 0x1600, 1, value_row(0x6040, 0, &word, SIM_PROCESS));
    map(description, 0x1A00, 1, value_row(0x6041, 0, &word, SIM_LIVE));
    size_t bytes = 2;
    uint16_t pdo = 0;
    for (size_t i = 0; i < count; i++) {
        uint16_t index = i == 0 ? 0x6300 : 0x6380;
        struct sim_row set_point = value_row(index, 1, &values[i].form, SIM_PROCESS);
        bytes += sim_row_size(&set_point);
        if (bytes > FRAME_MAX_LENGTH) {
            places[++pdo] = 0;
            add(description, (struct sim_row)HEARD_BY_NODE(0x1401, 1, CONSTANT, 0x300));
            add(description, (struct sim_row)BY_NODE(0x1801, 1, CONSTANT, 0x280));
            add(description, (struct sim_row)NUMBER(0x1801, 2, U8, CONSTANT, 1));
        }
        places[pdo]++;
        map(description, (uint16_t)(0x1600 + pdo), places[pdo], set_point);
        map(description, (uint16_t)(0x1A00 + pdo), places[pdo],
            value_row(index + 1, 1, &values[i].form, SIM_LIVE));
    }
    for (uint16_t i = 0; i <= pdo; i++) {
        add(description, (struct sim_row)NUMBER(0x1600 + i, 0, U8, CONSTANT, places[i]));
        add(description, (struct sim_row)NUMBER(0x1A00 + i, 0, U8, CONSTANT, places[i]));
    }
    for (size_t i = 0; count > 1 && i < ARRAY_LENGTH(bar); i++) {
        add(description, bar[i]);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(implied); i++) {
        add_if_missing(description, implied[i]);
    }
}

static void add_shown(struct sim_description *description)
{
    const struct valve_spec *spec = description->spec;
    const struct eds *eds = generic_spec_of(spec)->eds;
    for (size_t i = 0; eds != NULL && i < eds->count; i++) {
        add_variable(description, &eds->variables[i]);
    }
    for (size_t i = 0; eds == NULL && i < ARRAY_LENGTH(plain_device); i++) {
        add(description, plain_device[i]);
    }
    if (eds == NULL && !spec->type->is_sensor) {
        add_plain_valve(description);
    }
    add_if_missing(description, (struct sim_row)NUMBER(0x1000, 0, U32, CONSTANT, 0));
    add_if_missing(description, (struct sim_row)NUMBER(0x1001, 0, U8, LIVE, 0));
    for (size_t i = 0; spec->type->is_sensor && i < spec->type->value_count; i++) {
        const struct generic_value *value = &generic_spec_of(spec)->values[i];
        add_if_missing(description,
                       value_row(value->object.index, value->object.sub, &value->form, SIM_LIVE));
    }
}

struct sim_description *sim_describe(const struct valve_spec *spec)
{
    const struct eds *eds = generic_spec_of(spec)->eds;
    size_t room = (eds != NULL ? eds->count : 0) + EXTRA_ROWS;
    struct sim_description *description =
        calloc(1, sizeof *description + room * sizeof(struct sim_row));
    if (description == NULL) {
        return NULL;
    }
    description->spec = spec;
    description->tables[0].rows = description->rows;
    add_shown(description);
    for (size_t i = 0; i < ARRAY_LENGTH(implied); i++) {
        struct sim_row row = implied[i];
        row.flags |= SIM_HIDDEN;
        add_if_missing(description, row);
    }
    for (uint8_t sub = 1; sub <= SIM_CONSUMERS; sub++) {
        add(description, (struct sim_row)ROW(SIM_CONSUMED_IDS, sub, U32, LIVE, 0, 0, 0,
                                             SIM_HEARD_ID | SIM_HIDDEN));
    }

    bool is_valve = !spec->type->is_sensor;
    description->family = is_valve ? sim_cia408_family : sim_sensor_family;
    description->canopen = *description->family.canopen;
    description->canopen.guard_error =
        has_row(description, GUARD_TIME, 0) ? SIM_LIFE_GUARD_ERROR : 0;
    description->family.canopen = &description->canopen;
    description->type = (struct sim_type){spec->type->name,
                                          &description->family,
                                          .tables = description->tables,
                                          SIM_INPUT_ANALOG,
                                          {is_valve ? PERCENT_PER_S : AT_ONCE}};
    if (spec->type->value_count > 1) {
        description->type.units_per_s[1] = is_valve ? BAR_PER_S : AT_ONCE;
    }
    return description;
}

double sim_number_of(const struct sim_object *object)
{
    if (object->row->data != SIM_F32) {
        return (double)object->value;
    }
    uint32_t bits = (uint32_t)object->value;
    float single;
    memcpy(&single, &bits, sizeof single);
    return single;
}

/* A number outside its type's range is limited to that range. */
void sim_number_set(struct sim_object *object, double number)
{
    const struct sim_row *row = object->row;
    if (row->data == SIM_F32) {
        object->value = bits_of_float(number);
    } else if (row->data != SIM_STRING) {
        double span = ldexp(1, 8 * (int)sim_row_size(row));
        double lowest = sim_row_decode(row, UINT64_MAX) < 0 ? -span / 2 : 0;
        object->value = llround(fmax(lowest, fmin(number, lowest + span - 1)));
    }
}
