/* Frames in words. */
#include "base/array.h"
#include "base/text.h"
#include "config/config.h"
#include "device/listen/decoder.h"
#include "tests/frames.h"
#include "tests/testing.h"

enum {
    CANOPEN,
    J1939,
};

static struct config *config;

struct line {
    const char *frame;
    const char *valve;
    const char *text;
};

static void assert_told(size_t bus, const struct line *lines, size_t count)
{
    struct decoder *decoder = decoder_create(&config->plant, bus);
    for (size_t i = 0; i < count; i++) {
        struct frame frame = frame_from(lines[i].frame);
        struct decoded decoded;
        decoder_tell(decoder, &frame, 0, &decoded);
        assert_string_equal(decoded.text, lines[i].text);
        assert_string_equal(decoded.valve != NULL ? decoded.valve->name : "", lines[i].valve);
    }
    decoder_destroy(decoder);
}

static void canopen_frames_are_told_in_each_types_units(void **state)
{
    (void)state;
    static const struct line lines[] = {
        {"000#0100", "", "NMT: start, all nodes"},
        {"000#8110", "boom", "NMT: reset"},
        {"080#", "", "SYNC"},
        {"201#070000E0B004", "press", "command: run, position 50 %, pressure 120 bar"},
        {"181#0F1000E0B004", "press",
         "actual: run, position 50 %, pressure 120 bar, target reached, status 0x100F"},
        {"181#0F10", "press", "a PDO that does not fit its type or its mapping"},
        {"081#018301", "press", "error 0x8301: Position not reached"},
        {"090#01830901", "boom", "error 0x8301: Temperature outside -40 to 120 °C"},
        {"082#4200090000000000", "pump", "error 0x4200: Housing hotter than about 95 °C"},
        {"082#", "pump", "has booted"},
        {"210#0F00FF7F", "boom", "command: float, position 0 %"},
        {"701#R1", "press", "guarding request"},
        {"701#85", "press", "alive: operational"},
        {"087#123405", "", "error 0x3412, register 0x05"},
        {"307#00", "", "RPDO2"},
    };
    assert_told(CANOPEN, lines, ARRAY_LENGTH(lines));
}

static void sdo_transfers_are_named_and_learnt_from(void **state)
{
    (void)state;
    static const struct line lines[] = {
        {"202#00FF3F0020", "pump", "command: run, swivel 100 %, pressure unknown"},
        {"602#22085202FA000000", "pump", "write 0x5208:02 nominal-pressure = 250 bar"},
        {"582#6008520200000000", "pump", "has taken 0x5208:02 nominal-pressure = 250 bar"},
        {"202#00FF3FFF3F", "pump", "command: run, swivel 100 %, pressure 250 bar"},
        {"607#4008100000000000", "", "read 0x1008:00"},
        {"587#4108100008000000", "", "part of 0x1008:00"},
        {"607#6000000000000000", "", "part of 0x1008:00"},
        {"587#00411B4344454647", "", "part of 0x1008:00"},
        {"607#7000000000000000", "", "part of 0x1008:00"},
        {"587#1D48000000000000", "", "gives 0x1008:00 = \"A?CDEFGH\""},
        {"607#2100200005000000", "", "write 0x2000:00"},
        {"587#6000200000000000", "", "part of 0x2000:00"},
        {"607#0541424344450000", "", "part of 0x2000:00"},
        {"587#2000000000000000", "", "has taken 0x2000:00 = \"ABCDE\""},
        {"607#A000200000000000", "", "SDO request, of a transfer that is not followed"},
        {"587#4300200001020304", "", "SDO answer, of a transfer that is not followed"},
    };
    assert_told(CANOPEN, lines, ARRAY_LENGTH(lines));
}

static void j1939_messages_are_told_with_or_without_a_valve(void **state)
{
    (void)state;
    static const struct line lines[] = {
        {"0CFE3306#7DFF01FFFFFFFFFF", "bucket",
         "command: run, position 50 %, for valve 3 from 0x06"},
        {"0CFE3406#19FFF2FFFFFFFFFF", "", "command: run, position -10 %, for valve 4 from 0x06"},
        {"0CFE1383#7DAF02FFFFFFFFFF", "bucket", "actual: run, position -50 %, status 0x0002"},
        {"18EA8306#CBFE00", "bucket", "request from 0x06 for PGN 65227 (0xFECB: DM2, past errors)"},
        {"1CECFF83#200A0002FFCBFE00", "bucket",
         "announces 10 bytes of PGN 65227 (0xFECB: DM2, past errors)"},
        {"1CEBFF83#0100FF7302040173", "bucket", "part 1 of a long message"},
        {"1CEBFF83#02020302FFFFFFFF", "bucket",
         "past errors: 0x040273 Supply voltage too low (SPN 627, FMI 4, occurrence 1); "
         "0x030273 Supply voltage too high (SPN 627, FMI 3, occurrence 2)"},
        {"18FECA00#00FF00000000FFFF", "", "active errors: none"},
        {"0CF00400#FFFFFF8A03FFFFFF", "", "PGN 61444 (0xF004), 8 bytes"},
    };
    assert_told(J1939, lines, ARRAY_LENGTH(lines));
}

static struct frame random_frame(unsigned *seed)
{
    static const uint32_t ids[] = {0x000, 0x081, 0x090,      0x181,      0x190,      0x202,
                                   0x210, 0x582, 0x602,      0x590,      0x610,      0x710,
                                   0x7FF, 0x100, 0x1CECFF83, 0x1CEBFF83, 0x18FECA83, 0x0CFE3306};
    struct frame frame = {.id = ids[(size_t)rand_r(seed) % ARRAY_LENGTH(ids)]};
    frame.extended = frame.id > FRAME_MAX_STANDARD_ID;
    frame.length = (uint8_t)(rand_r(seed) % 9);
    for (size_t i = 0; i < frame.length; i++) {
        frame.data[i] = (uint8_t)(rand_r(seed) % (i % 2 == 0 ? 256 : 3));
    }
    return frame;
}

static void any_frame_under_any_mapping_gives_a_plain_line(void **state)
{
    (void)state;
    static const uint32_t values[] = {0,          1,          2,          8,         9,
                                      0x60400010, 0x63000110, 0x33000008, 0x604200FF};
    unsigned seed = 7;
    struct decoder *decoder = decoder_create(&config->plant, CANOPEN);
    for (int i = 0; i < 50000; i++) {
        uint32_t value = values[(size_t)rand_r(&seed) % ARRAY_LENGTH(values)];
        struct sdo_value note = {i % 2 == 0 ? 0x1600 : 0x1A00, (uint8_t)(rand_r(&seed) % 10),
                                 .size = 4};
        memcpy(note.data, &value, sizeof value);
        decoder_learn(decoder, 0x10, &note);
        struct frame frame = random_frame(&seed);
        struct decoded decoded;
        decoder_tell(decoder, &frame, i, &decoded);
        assert_true(decoded.text[0] != '\0' && text_is_plain(decoded.text));
    }
    decoder_destroy(decoder);
}

int main(void)
{
    static const char text[] =
        "buses: [{name: a, link: 'socketcan:can0', bitrate: 250000},\n"
        "        {name: b, link: 'socketcan:can1', bitrate: 250000, protocol: j1939}]\n"
        "valves:\n"
        "- &v {name: boom, slot: 1, type: danfoss-pve-ci, address: 0x10, bus: a, control: none}\n"
        "- {<<: *v, name: press, slot: 2, type: rexroth-iac-pq, address: 1, invert: true}\n"
        "- {<<: *v, name: pump, slot: 3, type: rexroth-sydfec, address: 2}\n"
        "- {<<: *v, name: bucket, slot: 4, address: 0x83, bus: b}\n";
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(canopen_frames_are_told_in_each_types_units),
        cmocka_unit_test(sdo_transfers_are_named_and_learnt_from),
        cmocka_unit_test(j1939_messages_are_told_with_or_without_a_valve),
        cmocka_unit_test(any_frame_under_any_mapping_gives_a_plain_line),
    };
    config = config_parse("bench.yaml", text, strlen(text), stderr);
    int failures = config != NULL ? cmocka_run_group_tests(tests, NULL, NULL) : 1;
    config_free(config);
    return failures;
}
