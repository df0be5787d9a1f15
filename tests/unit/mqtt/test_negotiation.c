/* What the gateway asks of a broker after each refusal, in virtual time. */
#include "tests/testing.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/text.h"
#include "bridge/mqtt/protocol.h"
#include "bridge/mqtt/reconnect.h"
#include "bridge/mqtt/subscriptions.h"

#define NOT_AUTHORIZED 0x87

/* The attempts that follow from these results. A "|" is where it pauses or changes the broker. */
static const char *attempts(enum mqtt_version version, const enum attempt_result *results,
                            size_t count)
{
    static char text[200];
    struct negotiation negotiation = {.version = version};
    text[0] = '\0';
    for (size_t i = 0; i <= count; i++) {
        bool is_at_once = i == 0 || negotiation_advance(&negotiation, results[i - 1], 0);
        struct terms terms = negotiation_terms(&negotiation);
        size_t used = strlen(text);
        text_format(text + used, sizeof text - used, "%s%s%s%s%s ", is_at_once ? "" : "| ",
                    terms.is_version_5 ? "5" : "3.1.1", terms.is_check ? "?" : "",
                    terms.may_retain_will ? "" : "-retain", terms.will_qos == 1 ? "" : "-qos");
    }
    return text;
}

#define ATTEMPTS(version, ...)                                                                     \
    attempts(version, (enum attempt_result[]){__VA_ARGS__},                                        \
             sizeof((enum attempt_result[]){__VA_ARGS__}) / sizeof(enum attempt_result))

static void an_old_broker_gets_3_1_1_for_one_connection(void **state)
{
    (void)state;
    assert_string_equal(ATTEMPTS(MQTT_AUTO, ATTEMPT_NO_VERSION, ATTEMPT_ACCEPTED), "5 3.1.1 | 5 ");
    assert_string_equal(
        ATTEMPTS(MQTT_AUTO, ATTEMPT_UNCLEAR, ATTEMPT_ACCEPTED, ATTEMPT_UNCLEAR, ATTEMPT_ACCEPTED),
        "5 3.1.1? 5 3.1.1 | 5 ");
    assert_string_equal(ATTEMPTS(MQTT_AUTO, ATTEMPT_NO_VERSION, ATTEMPT_NO_VERSION),
                        "5 3.1.1 | 5 ");
}

static void an_outage_is_no_old_broker(void **state)
{
    (void)state;
    assert_string_equal(ATTEMPTS(MQTT_AUTO, ATTEMPT_UNREACHED, ATTEMPT_REFUSED), "5 | 5 | 5 ");
    assert_string_equal(ATTEMPTS(MQTT_AUTO, ATTEMPT_UNCLEAR, ATTEMPT_UNCLEAR), "5 3.1.1? | 5 ");
    assert_string_equal(ATTEMPTS(MQTT_AUTO, ATTEMPT_UNCLEAR, ATTEMPT_ACCEPTED, ATTEMPT_ACCEPTED),
                        "5 3.1.1? 5 | 5 ");
}

static void a_slow_line_is_no_old_broker(void **state)
{
    (void)state;
    struct negotiation negotiation = {.version = MQTT_AUTO};
    assert_int_equal(negotiation_terms(&negotiation).timeout_us, 5 * US_PER_S);
    negotiation_advance(&negotiation, ATTEMPT_UNCLEAR, 5 * US_PER_S);
    assert_int_equal(negotiation_terms(&negotiation).timeout_us, 10 * US_PER_S);
    negotiation_advance(&negotiation, ATTEMPT_ACCEPTED, 6 * US_PER_S);
    assert_int_equal(negotiation_terms(&negotiation).timeout_us, 15 * US_PER_S);
}

static void a_fixed_version_stays(void **state)
{
    (void)state;
    assert_string_equal(ATTEMPTS(MQTT_5, ATTEMPT_NO_VERSION, ATTEMPT_UNCLEAR), "5 | 5 | 5 ");
    assert_string_equal(ATTEMPTS(MQTT_3_1_1, ATTEMPT_NO_VERSION, ATTEMPT_UNCLEAR),
                        "3.1.1 | 3.1.1 | 3.1.1 ");
}

static void the_will_gives_way_to_the_brokers_limits_once(void **state)
{
    (void)state;
    assert_string_equal(
        ATTEMPTS(MQTT_5, ATTEMPT_NO_RETAINED_WILL, ATTEMPT_NO_WILL_QOS, ATTEMPT_NO_WILL_QOS),
        "5 5-retain 5-retain-qos | 5 ");
}

static void only_some_refusals_may_come_from_an_old_broker(void **state)
{
    (void)state;
    const uint8_t unclear[] = {2, 3, 4, 5, 0x80, 0x81, 0x82, 0x83};
    const uint8_t clear[] = {0x85, 0x86, 0x87, 0x88, 0x89, 0x8A, 0x97, 0x9F};
    for (size_t i = 0; i < ARRAY_LENGTH(clear); i++) {
        assert_int_equal(reason_judge_connack(unclear[i]), ATTEMPT_UNCLEAR);
        assert_int_equal(reason_judge_connack(clear[i]), ATTEMPT_REFUSED);
    }
    assert_int_equal(reason_judge_connack(0x84), ATTEMPT_NO_VERSION);
    assert_string_equal(reason_explain_connack(0x8A, true).text,
                        "it refuses the connection: banned (0x8A); see the broker's log");
}

static void a_refused_subscription_is_asked_for_again_at_growing_gaps(void **state)
{
    (void)state;
    struct subscriptions subscriptions = {.count = 2};
    for (size_t i = 0; i < 2; i++) {
        assert_true(subscriptions_ask(&subscriptions, 0));
        assert_false(subscriptions_ask(&subscriptions, 0));
        subscriptions_take_answer(&subscriptions, i == 0 ? NOT_AUTHORIZED : 1, 0);
    }
    assert_true(subscriptions_are_settled(&subscriptions));
    const int64_t times_s[] = {1, 3, 7, 15, 31, 63, 123, 183};
    for (size_t i = 0; i < ARRAY_LENGTH(times_s); i++) {
        int64_t now_us = times_s[i] * US_PER_S;
        assert_false(subscriptions_ask(&subscriptions, now_us - 1));
        assert_true(subscriptions_ask(&subscriptions, now_us));
        assert_int_equal(subscriptions.asked, 0);
        assert_int_equal(subscriptions_judge_retained(&subscriptions, now_us), RETAINED_UNSURE);
        subscriptions_take_answer(&subscriptions, times_s[i] < 183 ? NOT_AUTHORIZED : 1, now_us);
    }
    assert_false(subscriptions_ask(&subscriptions, 1000 * US_PER_S));
    assert_int_equal(subscriptions_judge_retained(&subscriptions, 184 * US_PER_S), RETAINED_UNSURE);
    assert_int_equal(subscriptions_judge_retained(&subscriptions, 185 * US_PER_S), RETAINED_LIVE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_old_broker_gets_3_1_1_for_one_connection),
        cmocka_unit_test(an_outage_is_no_old_broker),
        cmocka_unit_test(a_slow_line_is_no_old_broker),
        cmocka_unit_test(a_fixed_version_stays),
        cmocka_unit_test(the_will_gives_way_to_the_brokers_limits_once),
        cmocka_unit_test(only_some_refusals_may_come_from_an_old_broker),
        cmocka_unit_test(a_refused_subscription_is_asked_for_again_at_growing_gaps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
