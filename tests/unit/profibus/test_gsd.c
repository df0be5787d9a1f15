#include "base/array.h"
#include "profibus/gsd.h"
#include "tests/testing.h"

#define HEAD "#Profibus_DP\nIdent_Number = 0x0109\n"

static const char sample[] = "; A valve\n"
                             "#Profibus_DP\n"
                             "Vendor_Name = \"A; B\"\n"
                             "IDENT_NUMBER\t= 265 ; decimal\n"
                             "DPV1_Slave=1\n"
                             "Module_Offset = 1\n"
                             "ExtUserPrmData = 7 \"Ramp\"\n"
                             "\n"
                             "Signed16 -2 -100-100\n"
                             "EndExtUserPrmData\n"
                             "ExtUserPrmData = 8 \"Mode\"\n"
                             "BitArea(2-4) 5 0-7\n"
                             "EndExtUserPrmData\n"
                             "User_Prm_Data = 0x11\n"
                             "Ext_User_Prm_Data_Const(0) = 0x00,0x00, \\ ; status\n"
                             "    010,0xFF\n"
                             "Ext_User_Prm_Data_Ref(3) = 8\n"
                             "Module = \"F\xFCr Telegramm 3; PKW \" 0xF3, \\\n"
                             "  0xF1\n"
                             "1\n"
                             "Ext_Module_Prm_Data_Len = 3\n"
                             "Ext_User_Prm_Data_Ref(0) = 7\n"
                             "EndModule\n"
                             "module=\"Telegram 4\"0xF1\n"
                             "endmodule\n";

static void assert_bytes(const struct dp_bytes *bytes, const char *expected)
{
    assert_string_equal(dp_hex_of(bytes->data, bytes->size).text, expected);
}

static void assert_is_sample(const char *bytes, size_t size)
{
    struct gsd gsd;
    struct gsd_mistake mistake;
    assert_true(gsd_read(bytes, size, &gsd, &mistake));
    assert_int_equal(gsd.ident, 0x0109);
    assert_true(gsd.has_dpv1);
    assert_bytes(&gsd.parameters, "00 00 0A F7");
    assert_int_equal(gsd.module_count, 2);
    assert_string_equal(gsd.modules[0].name, "Für Telegramm 3; PKW");
    assert_bytes(&gsd.modules[0].configuration, "F3 F1");
    assert_bytes(&gsd.modules[0].parameters, "FF FE 00");
    assert_bytes(&gsd.modules[1].configuration, "F1");
    assert_bytes(&gsd.modules[1].parameters, "none");
    gsd_release(&gsd);
}

static void it_reads_latin_1_and_utf_16_with_any_line_ends(void **state)
{
    (void)state;
    char wide[4 * sizeof sample] = "\xFF\xFE";
    size_t size = 2;
    for (const char *at = sample; *at != '\0'; at++, size += 2) {
        if (*at == '\n') {
            wide[size] = '\r';
            size += 2;
        }
        wide[size] = *at;
    }
    assert_is_sample(sample, strlen(sample));
    assert_is_sample(wide, size);
}

static void plain_user_parameters_count_without_extended_ones(void **state)
{
    (void)state;
    const char text[] = HEAD "User_Prm_Data = 1,2\nModule = \"a\" 0x30\nEndModule\x1A";
    struct gsd gsd;
    struct gsd_mistake mistake;
    assert_true(gsd_read(text, strlen(text), &gsd, &mistake));
    assert_bytes(&gsd.parameters, "01 02");
    gsd_release(&gsd);
}

static void mistakes_name_their_line(void **state)
{
    (void)state;
    const struct {
        const char *text;
        unsigned line;
        const char *part;
    } cases[] = {
        {"", 0, "#Profibus_DP"},
        {"<?xml version=\"1.0\"?>", 0, "no GSD file"},
        {"#Profibus_DP\nModule = \"a\" 1\nEndModule", 0, "no Ident_Number"},
        {"#Profibus_DP\nIdent_Number = 0x10000", 2, "Ident_Number"},
        {HEAD, 0, "no Module"},
        {HEAD "Module = \"a\" 0xF1", 0, "cut off"},
        {HEAD "Info = \\\n 1\nModule = \"a\" 0xF1,0x1F1\n", 5, "Module"},
        {HEAD "Module = \"a\" 0xF3 0xF1\n", 3, "Module"},
        {HEAD "Module = \"a\" 1\nModule = \"b\" 1\n", 4, "EndModule"},
        {HEAD "Ext_User_Prm_Data_Ref(0) = 9\n", 3, "ExtUserPrmData"},
        {HEAD "Ext_User_Prm_Data_Const(244) = 1\n", 3, "Const"},
        {HEAD "ExtUserPrmData = 1 \"a\"\nBit(0) 2 0-1\n", 4, "BitArea"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct gsd gsd;
        struct gsd_mistake mistake;
        assert_false(gsd_read(cases[i].text, strlen(cases[i].text), &gsd, &mistake));
        assert_contains(mistake.text, cases[i].part);
        assert_int_equal(mistake.line, cases[i].line);
        gsd_release(&gsd);
    }
}

static void a_file_cut_off_anywhere_gives_no_half_module(void **state)
{
    (void)state;
    for (size_t size = 0; size < sizeof sample; size++) {
        struct gsd gsd;
        struct gsd_mistake mistake;
        if (gsd_read(sample, size, &gsd, &mistake)) {
            assert_bytes(&gsd.modules[0].configuration, "F3 F1");
            assert_bytes(&gsd.modules[0].parameters, "FF FE 00");
        }
        gsd_release(&gsd);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_reads_latin_1_and_utf_16_with_any_line_ends),
        cmocka_unit_test(plain_user_parameters_count_without_extended_ones),
        cmocka_unit_test(mistakes_name_their_line),
        cmocka_unit_test(a_file_cut_off_anywhere_gives_no_half_module),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
