/* Master 1 and slave 5. Each telegram and its checksum is worked out from the protocol. */
#include "base/array.h"
#include "profibus/acyclic.h"
#include "profibus/dp.h"
#include "profibus/fdl.h"
#include "tests/testing.h"

#include <stdio.h>
#include <stdlib.h>

#define DIAGNOSIS_AS_SD3 "A2 81 85 08 3E 3C 02 05 00 FF 01 09 98 16"
#define DIAGNOSIS_AS_SD2 "68 0B 0B 68 81 85 08 3E 3C 02 05 00 FF 01 09 98 16"
#define DIAGNOSIS_REQUEST "68 05 05 68 85 81 6D 3C 3E ED 16"

static size_t bytes_from(const char *text, uint8_t *out)
{
    size_t size = 0;
    for (char *end; *text != '\0'; text = end) {
        out[size++] = (uint8_t)strtoul(text, &end, 16);
    }
    return size;
}

static void assert_bytes(const struct telegram *telegram, const char *expected)
{
    uint8_t bytes[TELEGRAM_MAX_BYTES];
    char text[3 * TELEGRAM_MAX_BYTES + 1];
    size_t size = telegram_encode(telegram, bytes);
    for (size_t i = 0; i < size; i++) {
        snprintf(text + 3 * i, sizeof text - 3 * i, " %02X", bytes[i]);
    }
    assert_string_equal(text + 1, expected);
}

static struct telegram to_slave(uint8_t function)
{
    return (struct telegram){.destination = 5, .source = 1, .function = function};
}

static struct telegram decoded(const char *text)
{
    uint8_t bytes[TELEGRAM_MAX_BYTES];
    size_t size = bytes_from(text, bytes);
    size_t used = 0;
    struct telegram telegram;
    for (size_t part = 0; part < size; part++) {
        assert_int_equal(telegram_decode(bytes, part, &telegram, &used), DECODING_INCOMPLETE);
    }
    assert_int_equal(telegram_decode(bytes, size, &telegram, &used), DECODED);
    assert_int_equal(used, size);
    return telegram;
}

static void requests_have_these_bytes(void **state)
{
    (void)state;
    struct telegram request = to_slave(0x49);
    assert_bytes(&request, "10 05 01 49 4F 16");

    request = to_slave(0x6D);
    dp_ask(&request, SAP_DIAGNOSIS, NULL);
    assert_bytes(&request, DIAGNOSIS_REQUEST);

    request = to_slave(0x5D);
    dp_ask_to_lock(&request, 0x0109, 300, &(struct dp_bytes){3, {0x80, 0, 0}});
    assert_bytes(&request, "68 0F 0F 68 85 81 5D 3D 3E 88 1E 01 28 01 09 00 80 00 00 37 16");

    request = to_slave(0x7D);
    dp_ask(&request, SAP_CHK_CFG, &(struct dp_bytes){2, {0xF3, 0xF1}});
    assert_bytes(&request, "68 07 07 68 85 81 7D 3E 3E F3 F1 E3 16");

    request = (struct telegram){TELEGRAM_FULL, 5, 1, 0x7D, .size = 4, .data = {0, 7, 0x10, 0}};
    assert_bytes(&request, "68 07 07 68 05 01 7D 00 07 10 00 9A 16");

    request = dp_global_control(true);
    request.source = 1;
    assert_bytes(&request, "68 07 07 68 FF 81 46 3A 3E 02 00 40 16");
}

static void dpv1_requests_have_these_bytes(void **state)
{
    (void)state;
    struct acyclic acyclic = {0};
    struct transfer read = {0, 40, false, .size = 4};
    struct telegram request = to_slave(0x5D);
    acyclic_begin(&acyclic, &read, 1000, 0);
    acyclic_ask(&acyclic, &request);
    assert_bytes(&request, "68 09 09 68 85 81 5D 33 33 5E 00 28 04 53 16");

    struct transfer write = {21, 44, true, 2, .data = {0x01, 0xF4}};
    request = to_slave(0x7D);
    acyclic_begin(&acyclic, &write, 1000, 0);
    acyclic_ask(&acyclic, &request);
    assert_bytes(&request, "A2 85 81 7D 33 33 5F 15 2C 02 01 F4 80 16");
    acyclic_ask(&acyclic, &request);
    assert_bytes(&request, "68 05 05 68 85 81 7D 33 33 E9 16");

    struct telegram refusal = decoded("68 09 09 68 81 85 08 33 33 DF 80 B7 00 8A 16");
    acyclic_take(&acyclic, &refusal, 1);
    assert_int_equal(write.outcome, TRANSFER_REFUSED);
    assert_string_equal(write.error_text, "the value is out of range");
}

static void a_diagnosis_comes_in_either_form(void **state)
{
    (void)state;
    const char *const forms[] = {DIAGNOSIS_AS_SD3, DIAGNOSIS_AS_SD2};
    for (size_t i = 0; i < ARRAY_LENGTH(forms); i++) {
        struct telegram reply = decoded(forms[i]);
        struct diagnosis diagnosis;
        assert_int_equal(reply.source, 5);
        assert_int_equal(reply.destination, 1);
        assert_int_equal(reply.source_sap, 60);
        assert_true(dp_read_diagnosis(&reply, &diagnosis));
        assert_int_equal(diagnosis.status, DIAGNOSIS_NOT_READY | DIAGNOSIS_WANTS_PRM | 4);
        assert_int_equal(diagnosis.master, DP_NO_MASTER);
        assert_int_equal(diagnosis.ident, 0x0109);
    }
    struct telegram refusal = decoded("10 01 05 03 09 16");
    assert_true(telegram_is_refusal(&refusal));
    assert_int_equal(decoded("E5").kind, TELEGRAM_SHORT);
    assert_int_equal(decoded("DC 03 02").source, 2);
}

static void no_telegram_with_a_wrong_bit_is_taken(void **state)
{
    (void)state;
    uint8_t bytes[TELEGRAM_MAX_BYTES] = {0};
    size_t size = bytes_from(DIAGNOSIS_AS_SD2, bytes);
    for (size_t bit = 0; bit < 8 * size; bit++) {
        struct telegram telegram;
        size_t used;
        bytes[bit / 8] ^= 1U << bit % 8;
        assert_int_not_equal(telegram_decode(bytes, sizeof bytes, &telegram, &used), DECODED);
        bytes[bit / 8] ^= 1U << bit % 8;
    }
}

static void the_count_bit_alternates_after_a_first_request(void **state)
{
    (void)state;
    const uint8_t expected[] = {0x6D, 0x5D, 0x7D, 0x5D};
    struct fdl_count count = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(expected); i++) {
        assert_int_equal(fdl_count_function(&count), expected[i]);
        fdl_count_advance(&count);
    }
}

/* What a master makes of these bytes after it has asked for a diagnosis: R a reply, M a master. */
static const char *news_of(const char *text)
{
    static char news[16];
    size_t count = 0;
    struct fdl fdl;
    uint8_t bytes[TELEGRAM_MAX_BYTES];
    struct telegram telegram = to_slave(0x6D);
    fdl_init(&fdl, 1, 500000, 5000);
    dp_ask(&telegram, SAP_DIAGNOSIS, NULL);
    fdl_send(&fdl, &telegram, bytes, 0);
    size_t size = bytes_from(text, bytes);
    for (size_t i = 0; i < size; i++) {
        fdl_hear(&fdl, bytes[i], 100);
        for (enum fdl_event next; (next = fdl_next(&fdl, &telegram, 100)) != FDL_NOTHING;) {
            if (next != FDL_SURPLUS) {
                news[count++] = next == FDL_REPLY ? 'R' : 'M';
            }
        }
    }
    news[count] = '\0';
    return news;
}

static void only_the_reply_to_the_request_counts(void **state)
{
    (void)state;
    assert_string_equal(news_of(DIAGNOSIS_AS_SD3 " " DIAGNOSIS_AS_SD3), "R");
    assert_string_equal(news_of("FF 68 10 A2 00 " DIAGNOSIS_AS_SD2), "R");
    assert_string_equal(news_of("00 E5"), "R");
    /* From slave 6, and from Get_Cfg. */
    assert_string_equal(news_of("A2 81 86 08 3E 3C 02 05 00 FF 01 09 99 16"), "");
    assert_string_equal(news_of("68 06 06 68 81 85 08 3E 3B F1 78 16"), "");
}

static void the_data_of_a_damaged_telegram_is_no_acknowledgement_and_no_token(void **state)
{
    (void)state;
    assert_string_equal(news_of("68 0A 0A 68 01 05 08 E5 DC 00 00 DC 00 00 00 16"), "");
    assert_string_equal(news_of("69 0A 0A 68 01 05 08 E5 DC 00 00 DC 00 00 AB 16"), "");
}

static void an_echo_is_told_from_another_master(void **state)
{
    (void)state;
    assert_string_equal(news_of(DIAGNOSIS_REQUEST " " DIAGNOSIS_AS_SD3), "R");
    assert_string_equal(news_of(DIAGNOSIS_REQUEST " " DIAGNOSIS_REQUEST), "M");
    assert_string_equal(news_of("10 05 01 49 4F 16"), "M");
    assert_string_equal(news_of("10 05 02 49 50 16"), "M");
    assert_string_equal(news_of("DC 02 02"), "");
    assert_string_equal(news_of("DC 02 02 DC 02 02"), "M");
}

static void any_bytes_leave_the_receiver_able_to_go_on(void **state)
{
    (void)state;
    const uint8_t likely[] = {0x68, 0x68, 0xF9, 0x10, 0xA2, 0xDC, 0xE5, 0x16, 0x03, 0x80};
    struct fdl_receiver receiver = {0};
    struct telegram telegram;
    unsigned seed = 6;
    for (int i = 0; i < 200000; i++) {
        unsigned pick = (unsigned)rand_r(&seed);
        fdl_receiver_add(&receiver, pick % 4 == 0 ? pick >> 8 : likely[pick / 4 % sizeof likely]);
        while (fdl_receiver_take(&receiver, &telegram)) {
            assert_true(telegram.size <= TELEGRAM_MAX_DATA);
        }
        assert_true(receiver.size < TELEGRAM_MAX_BYTES);
    }
}

static void assert_measures(const char *text, size_t outputs, size_t inputs)
{
    uint8_t bytes[DP_MAX_DATA];
    size_t found[2];
    assert_true(dp_measure_configuration(bytes, bytes_from(text, bytes), &found[0], &found[1]));
    assert_int_equal(found[0], outputs);
    assert_int_equal(found[1], inputs);
}

static void configurations_are_measured_in_both_formats(void **state)
{
    (void)state;
    assert_measures("F3 F2", 14, 14);
    assert_measures("30 FF", 33, 33);
    assert_measures("13 61 00", 4, 4);
    assert_measures("C3 C1 C2 FD 00 03", 4, 6);
    assert_measures("41 87 AA 80 02", 3, 8);
    size_t size;
    assert_false(dp_measure_configuration((const uint8_t[]){0xC1, 0xC1, 0xC1}, 3, &size, &size));
}

static void the_watchdog_is_never_shorter_than_asked_for(void **state)
{
    (void)state;
    assert_int_equal(dp_watchdog_ms(300), 300);
    assert_int_equal(dp_watchdog_ms(33), 40);
    assert_int_equal(dp_watchdog_ms(2550), 2550);
    assert_int_equal(dp_watchdog_ms(2570), 2580);
    assert_int_equal(dp_watchdog_ms(DP_MAX_WATCHDOG_MS), DP_MAX_WATCHDOG_MS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_have_these_bytes),
        cmocka_unit_test(dpv1_requests_have_these_bytes),
        cmocka_unit_test(a_diagnosis_comes_in_either_form),
        cmocka_unit_test(no_telegram_with_a_wrong_bit_is_taken),
        cmocka_unit_test(the_count_bit_alternates_after_a_first_request),
        cmocka_unit_test(only_the_reply_to_the_request_counts),
        cmocka_unit_test(the_data_of_a_damaged_telegram_is_no_acknowledgement_and_no_token),
        cmocka_unit_test(an_echo_is_told_from_another_master),
        cmocka_unit_test(any_bytes_leave_the_receiver_able_to_go_on),
        cmocka_unit_test(configurations_are_measured_in_both_formats),
        cmocka_unit_test(the_watchdog_is_never_shorter_than_asked_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
