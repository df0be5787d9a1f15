/* What must be true of every row, and of the objects that the drivers use. */
#include "device/canopen/family.h"
#include "device/catalog.h"
#include "tests/unit/dictionary/lookup.h"

#include <stdlib.h>

#define ACCESS (PARAMETER_READ | PARAMETER_WRITE)
#define PRESSURE_SENSOR_RANGE 0x4220
#define BACKUP (PARAMETER_SETTING | PARAMETER_CALIBRATION)

static bool has(const struct parameter *row, unsigned flags)
{
    return (row->flags & flags) != 0;
}

static void check_keys(const struct valve_type *type, const struct parameter *row)
{
    expect_of_row(row,
                  strspn(row->name, "abcdefghijklmnopqrstuvwxyz0123456789-") == strlen(row->name));
    expect_of_row(row, row_of(type->name, row->name) == row);
    expect_of_row(row, dictionary_at(type->dictionary, row->address) == row);
    expect_of_row(row, row->manual_number == 0 ||
                           dictionary_by_manual_number(type->dictionary, row->manual_number,
                                                       row->address.bank) == row);
    expect_of_row(row, row->description != NULL && strchr(row->description, '|') == NULL);
    for (const struct parameter *other = type->dictionary->rows; other < row; other++) {
        expect_of_row(row, !row->has_block_address || !other->has_block_address ||
                               !dictionary_has(type->dictionary, other) ||
                               other->block != row->block ||
                               other->block_index != row->block_index ||
                               other->address.bank != row->address.bank);
    }
    if (row->address.bank != 0) {
        const struct parameter *selector =
            dictionary_at(type->dictionary, type->dictionary->bank_selector);
        expect_of_row(row, selector != NULL && parameter_takes(selector, row->address.bank - 1));
    }
}

static void each_key_leads_to_one_row(void **state)
{
    (void)state;
    for_each_row(check_keys);
}

static bool fits(const struct parameter *row, int64_t number)
{
    uint8_t data[4];
    parameter_encode(row, number, data);
    return parameter_decode(row, data, parameter_size(row)) == number;
}

static void check_list(const struct parameter *row, const struct choice *list)
{
    for (const struct choice *choice = list; choice != NULL && choice->name != NULL; choice++) {
        expect_of_row(row, fits(row, choice->number) && parameter_takes(row, choice->number));
        for (const struct choice *other = list; other < choice; other++) {
            expect_of_row(row, other->number != choice->number);
            expect_of_row(row, strcmp(other->name, choice->name) != 0);
        }
    }
}

static void check_range(const struct valve_type *type, const struct parameter *row)
{
    (void)type;
    expect_of_row(row, row->min <= row->max);
    expect_of_row(row, row->type == DATA_TEXT || (fits(row, row->min) && fits(row, row->max)));
    expect_of_row(row, (row->counts > 0) == (row->units > 0));
    expect_of_row(row, row->choices == NULL || (row->unit == NULL && row->specials == NULL));
    check_list(row, row->choices);
    check_list(row, row->specials);
    check_list(row, row->bits);
    for (const struct choice *bit = row->bits; bit != NULL && bit->name != NULL; bit++) {
        expect_of_row(row, __builtin_popcountll((uint64_t)bit->number) == 1);
    }
    if (row->basis == BASIS_NOMINAL_PRESSURE && has(row, BACKUP)) {
        expect_of_row(row, row_of(SYDFEC, "nominal-pressure") < row);
    }
}

static void ranges_and_choices_fit_their_types(void **state)
{
    (void)state;
    for_each_row(check_range);
}

static void check_flags(const struct valve_type *type, const struct parameter *row)
{
    (void)type;
    unsigned never_copied = PARAMETER_COMMANDS | PARAMETER_OWNERSHIP | PARAMETER_ACTS |
                            PARAMETER_LOCAL | PARAMETER_IDENTIFIER;
    expect_of_row(row, has(row, PARAMETER_WRITE) || row->flags == PARAMETER_READ);
    expect_of_row(row, (row->flags & BACKUP) != BACKUP);
    expect_of_row(row, !has(row, BACKUP) || (row->flags & ACCESS) == ACCESS);
    expect_of_row(row, !has(row, BACKUP) || !has(row, never_copied));
    expect_of_row(row, !has(row, PARAMETER_MOVES) || has(row, PARAMETER_ACTS));
    expect_of_row(row, !has(row, PARAMETER_ACTS) || has(row, PARAMETER_LOCAL));
    expect_of_row(row, !has(row, PARAMETER_IDENTIFIER) || has(row, PARAMETER_SET_UP));
    expect_of_row(row, !has(row, PARAMETER_WEARS) || !has(row, PARAMETER_NEEDS_STORE));
}

static void flags_agree_with_each_other(void **state)
{
    (void)state;
    for_each_row(check_flags);
}

static const struct parameter *row_for(const struct valve_type *type, struct object object)
{
    const struct parameter *row =
        dictionary_at(type->dictionary, (struct parameter_address){object.index, object.sub, 0});
    if (row == NULL) {
        fail_msg("%s has no row for 0x%04X:%02X", type->name, object.index, object.sub);
        abort();
    }
    expect_of_row(row, parameter_size(row) == object.size);
    return row;
}

static void check_boot_step(const struct valve_type *type, const struct boot_step *step)
{
    struct object object = step->object;
    if (object.index == 0) {
        /* The PDO that takes the command. Every communication record is checked below. */
        return;
    }
    if (object.index == PRESSURE_SENSOR_RANGE && type->value_count < 2) {
        /* The step is left out for a valve without a pressure. */
        return;
    }
    const struct parameter *row = row_for(type, object);
    expect_of_row(row, !has(row, PARAMETER_WRITE) || has(row, PARAMETER_SET_UP));
    if (step->is_fixed || step->wanted != NULL) {
        expect_of_row(row, has(row, PARAMETER_WRITE) && !has(row, BACKUP));
    }
}

static void what_a_driver_relies_on_is_flagged(void **state)
{
    (void)state;
    static const char *const names[] = {IFB, PQ, FLOW, AXIS, SYDFEC, PVE, NULL};
    for (const char *const *name = names; *name != NULL; name++) {
        const struct valve_type *type = catalog_find(*name);
        const struct canopen_family *family = catalog_canopen_family(type);
        for (const struct boot_step *const *list = family->boot; *list != NULL; list++) {
            for (const struct boot_step *step = *list; step->name != NULL; step++) {
                check_boot_step(type, step);
            }
        }
        for (size_t i = 0; i <= type->value_count; i++) {
            assert_int_equal(row_for(type, family->polled[i])->flags, PARAMETER_READ);
        }
    }
}

static void check_pdo_row(const struct valve_type *type, const struct parameter *row)
{
    (void)type;
    uint16_t index = row->address.index;
    if (index >= 0x1400 && index < 0x1C00 && has(row, PARAMETER_WRITE)) {
        bool is_mapping = (index & 0x0200) != 0;
        expect_of_row(row, has(row, PARAMETER_SET_UP));
        expect_of_row(row,
                      has(row, PARAMETER_IDENTIFIER) == (!is_mapping && row->address.sub == 1));
    }
}

static void no_pdo_changes_under_a_running_valve(void **state)
{
    (void)state;
    for_each_row(check_pdo_row);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_key_leads_to_one_row),
        cmocka_unit_test(ranges_and_choices_fit_their_types),
        cmocka_unit_test(flags_agree_with_each_other),
        cmocka_unit_test(what_a_driver_relies_on_is_flagged),
        cmocka_unit_test(no_pdo_changes_under_a_running_valve),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
