/* Paho against a scripted broker. The connection's own timers run in virtual time. */
#include "tests/testing.h"

#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"
#include "bridge/mqtt/connection.h"
#include "bridge/mqtt/paho.h"
#include "tests/unit/mqtt/broker.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#define GRANTED 1
#define REFUSED 0x80
#define NO_SUBSCRIPTION 0x11
#define QUOTA_EXCEEDED 0x97
#define RETAIN_FLAG 1
#define MAX_TEST_FD 64

#define WAIT_UNTIL(condition)                                                                      \
    for (int64_t end_us = clock_now_us() + ms_to_us(BROKER_TIMEOUT_MS); !(condition);) {           \
        assert_true(clock_now_us() < end_us);                                                      \
        clock_sleep_us(US_PER_MS);                                                                 \
    }

struct line {
    struct broker broker;
    struct client_settings settings;
    bool is_version_5;
    struct connection *connection;
    int wakeup_fd;
    int64_t now_us;
    struct incoming last; /* its texts are gone */
    atomic_int received;
};

static void remember(void *context, const struct incoming *message)
{
    struct line *line = context;
    line->last = *message;
    line->received++;
}

static struct connection *open_connection(struct line *line)
{
    const struct will will = {"status", "offline", 7, true};
    const struct terms terms = {line->is_version_5, false, true, 1, ms_to_us(BROKER_TIMEOUT_MS)};
    return connection_open(&(struct connection_plan){&line->settings, line->settings.brokers, "id",
                                                     terms, will, .subscriptions = {"+/set"},
                                                     line->wakeup_fd, remember, line});
}

static int publish_event(struct line *line, char *text)
{
    return connection_publish(line->connection,
                              &(struct outgoing){"e", text, 1, DELIVERY_CONFIRMED});
}

static int open_line(void **state, bool is_version_5)
{
    struct line *line = calloc(1, sizeof *line);
    line->is_version_5 = is_version_5;
    broker_listen(&line->broker);
    line->settings.brokers[0] = (struct endpoint){"127.0.0.1", line->broker.port};
    line->wakeup_fd = wakeup_create();
    line->now_us = clock_now_us();
    line->connection = open_connection(line);
    broker_accept(&line->broker);
    *state = line;
    return 0;
}

static int set_up(void **state)
{
    return open_line(state, false);
}

static int set_up_5(void **state)
{
    return open_line(state, true);
}

static void close_connection(struct line *line, bool politely)
{
    if (line->connection != NULL) {
        connection_close(line->connection, politely);
    }
    line->connection = NULL;
}

static int tear_down(void **state)
{
    struct line *line = *state;
    close_connection(line, false);
    broker_close(&line->broker);
    close(line->wakeup_fd);
    free(line);
    return 0;
}

static enum connection_state advance(struct line *line)
{
    return connection_advance(line->connection, line->now_us);
}

static bool has_input_after_advance(struct line *line)
{
    char byte;
    advance(line);
    return recv(line->broker.fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) > 0;
}

static void answer_ping(struct line *line)
{
    struct packet ping = broker_expect(&line->broker, PACKET_UNSUBSCRIBE);
    const uint8_t body[] = {ping.body[0], ping.body[1], 0, NO_SUBSCRIPTION};
    broker_send(&line->broker, PACKET_UNSUBACK, 0, body, line->is_version_5 ? 4 : 2);
}

/* Leaves the first ping unread. */
static void shake_hands(struct line *line, uint8_t grant)
{
    broker_expect(&line->broker, PACKET_CONNECT);
    broker_send(&line->broker, PACKET_CONNACK, 0, "\0\0", 2);
    WAIT_UNTIL(has_input_after_advance(line))
    struct packet packet = broker_expect(&line->broker, PACKET_SUBSCRIBE);
    assert_memory_equal(packet.body + 2, "\0\5+/set\1", 8);
    broker_send(&line->broker, PACKET_SUBACK, 0, (uint8_t[]){packet.body[0], packet.body[1], grant},
                3);
    WAIT_UNTIL(advance(line) == CONNECTION_UP)
}

static void it_asks_for_a_clean_session_and_a_retained_will(void **state)
{
    struct line *line = *state;
    static const char expected[] = "\0\4MQTT\4\x2E\0\12\0\2id\0\6status\0\7offline";
    struct packet packet = broker_expect(&line->broker, PACKET_CONNECT);
    assert_int_equal(packet.size, sizeof expected - 1);
    assert_memory_equal(packet.body, expected, sizeof expected - 1);

    broker_send(&line->broker, PACKET_CONNACK, 0, "\0\4", 2);
    WAIT_UNTIL(advance(line) == CONNECTION_FAILED)
    assert_string_equal(connection_failure(line->connection),
                        "it refuses the login; check username and password_file");
    assert_int_not_equal(connection_result(line->connection), ATTEMPT_UNREACHED);
}

static void a_refused_subscription_leaves_it_up(void **state)
{
    struct line *line = *state;
    shake_hands(line, REFUSED);
    assert_int_equal(connection_subscription(line->connection, 0), REFUSED);
}

static void small_packets_are_not_delayed(void **state)
{
    shake_hands(*state, GRANTED);
    int undelayed = 0;
    for (int fd = STDERR_FILENO + 1; fd < MAX_TEST_FD; fd++) {
        int is_on = 0;
        getsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &is_on, &(socklen_t){sizeof is_on});
        undelayed += is_on;
    }
    /* Paho's descriptor, and the connection's copy of it. */
    assert_int_equal(undelayed, 2);
}

static void each_of_two_connections_to_a_port_finds_its_own_socket(void **state)
{
    struct line *first = *state;
    struct line second = *first;
    second.connection = open_connection(&second);
    shake_hands(first, GRANTED);
    advance(&second);
    broker_accept(&second.broker);
    shake_hands(&second, GRANTED);
    broker_expect(&second.broker, PACKET_UNSUBSCRIBE);
    close_connection(&second, false);
    broker_expect(&second.broker, PACKET_NONE);
    close(second.broker.fd);

    answer_ping(first);
    publish_event(first, "1");
    broker_expect(&first->broker, PACKET_PUBLISH);
}

static void traffic_flows_both_ways_twice_a_second(void **state)
{
    struct line *line = *state;
    shake_hands(line, GRANTED);
    answer_ping(line);
    line->now_us += ms_to_us(500);
    WAIT_UNTIL(has_input_after_advance(line))
    answer_ping(line);
}

static void a_puback_names_its_message(void **state)
{
    struct line *line = *state;
    shake_hands(line, GRANTED);
    answer_ping(line);
    publish_event(line, "1");
    int second_id = publish_event(line, "2");
    broker_expect(&line->broker, PACKET_PUBLISH);
    struct packet second = broker_expect(&line->broker, PACKET_PUBLISH);
    struct puback puback;
    assert_false(connection_take_puback(line->connection, &puback));

    broker_send(&line->broker, PACKET_PUBACK, 0, second.body + 3, 2);
    shutdown(line->broker.fd, SHUT_WR);
    WAIT_UNTIL(advance(line) == CONNECTION_FAILED)
    assert_true(connection_take_puback(line->connection, &puback));
    assert_int_equal(puback.packet_id, second_id);
    assert_false(connection_take_puback(line->connection, &puback));
}

/* Returns how many messages there was room for. */
static int fill(struct line *line)
{
    int count = 0;
    for (; count < 1000 && connection_has_room(line->connection, line->now_us); count++) {
        publish_event(line, "1");
    }
    return count;
}

static void a_hung_broker_gets_a_bounded_number_of_messages(void **state)
{
    struct line *line = *state;
    shake_hands(line, GRANTED);
    assert_true(connection_has_room(line->connection, line->now_us));
    assert_false(connection_has_room(line->connection, line->now_us + US_PER_S));
    assert_int_equal(fill(line), 64);
}

static void a_silent_broker_is_left_with_the_will(void **state)
{
    struct line *line = *state;
    shake_hands(line, GRANTED);
    broker_expect(&line->broker, PACKET_UNSUBSCRIBE);
    line->now_us += 15 * US_PER_S;
    WAIT_UNTIL(advance(line) == CONNECTION_FAILED)
    assert_string_equal(connection_failure(line->connection), "it has not answered for 15 s");
    close_connection(line, false);
    broker_expect(&line->broker, PACKET_NONE);
}

static void a_message_tells_how_long_it_may_have_waited(void **state)
{
    struct line *line = *state;
    line->now_us -= 5 * US_PER_S;
    shake_hands(line, GRANTED);
    int64_t sent_us = clock_now_us();
    broker_send(&line->broker, PACKET_PUBLISH, RETAIN_FLAG, "\0\5a/set{}", 9);
    WAIT_UNTIL(line->received == 1)
    assert_int_equal(line->last.size, 2);
    assert_int_equal(line->last.retained, RETAINED_LEFT_OVER);
    assert_true(line->last.at_us >= sent_us);
    assert_true(line->last.held_up_us >= 3 * US_PER_S);
}

/* ---- MQTT 5 ---- */

/* `connack` is its flags, its reason and its properties. Leaves the first ping unread. */
static void shake_hands_5(struct line *line, const char *connack, uint8_t size)
{
    broker_expect(&line->broker, PACKET_CONNECT);
    broker_send(&line->broker, PACKET_CONNACK, 0, connack, size);
    WAIT_UNTIL(has_input_after_advance(line))
    struct packet packet = broker_expect(&line->broker, PACKET_SUBSCRIBE);
    /* QoS 1, and retain as published. */
    assert_memory_equal(packet.body + 2, "\0\0\5+/set\x09", 9);
    broker_send(&line->broker, PACKET_SUBACK, 0,
                (uint8_t[]){packet.body[0], packet.body[1], 0, GRANTED}, 4);
    line->now_us++;
    WAIT_UNTIL(advance(line) == CONNECTION_UP)
}

static void mqtt_5_has_the_same_session_and_will(void **state)
{
    struct line *line = *state;
    static const char expected[] = "\0\4MQTT\5\x2E\0\12\0\0\2id\0\0\6status\0\7offline";
    struct packet packet = broker_expect(&line->broker, PACKET_CONNECT);
    assert_int_equal(packet.size, sizeof expected - 1);
    assert_memory_equal(packet.body, expected, sizeof expected - 1);

    broker_send(&line->broker, PACKET_CONNACK, 0, "\0\1", 2);
    WAIT_UNTIL(advance(line) == CONNECTION_FAILED)
    assert_int_equal(connection_result(line->connection), ATTEMPT_NO_VERSION);
}

static void a_connect_without_an_answer_is_given_up(void **state)
{
    struct line *line = *state;
    broker_expect(&line->broker, PACKET_CONNECT);
    assert_int_equal(advance(line), CONNECTION_OPENING);
    line->now_us = clock_now_us() + ms_to_us(BROKER_TIMEOUT_MS);
    assert_int_equal(advance(line), CONNECTION_FAILED);
    assert_int_equal(connection_result(line->connection), ATTEMPT_UNCLEAR);
}

static void a_closed_port_is_no_old_broker(void **state)
{
    struct line *line = *state;
    close_connection(line, false);
    shutdown(line->broker.listener, SHUT_RDWR);
    line->connection = open_connection(line);
    WAIT_UNTIL(advance(line) == CONNECTION_FAILED)
    assert_int_equal(connection_result(line->connection), ATTEMPT_UNREACHED);
}

static void the_reasons_of_a_puback_and_a_disconnect_are_kept(void **state)
{
    struct line *line = *state;
    shake_hands_5(line, "\0\0\0", 3);
    answer_ping(line);
    int packet_id = publish_event(line, "1");
    struct packet sent = broker_expect(&line->broker, PACKET_PUBLISH);
    broker_send(&line->broker, PACKET_PUBACK, 0,
                (uint8_t[]){sent.body[3], sent.body[4], QUOTA_EXCEEDED}, 3);
    struct puback puback;
    WAIT_UNTIL(connection_take_puback(line->connection, &puback))
    assert_int_equal(puback.packet_id, packet_id);
    assert_int_equal(puback.reason, QUOTA_EXCEEDED);
    assert_int_equal(advance(line), CONNECTION_UP);

    broker_send(&line->broker, PACKET_DISCONNECT, 0, "\x8E", 1);
    WAIT_UNTIL(advance(line) == CONNECTION_FAILED)
    assert_contains(connection_failure(line->connection), "session taken over (0x8E)");
    assert_int_equal(connection_result(line->connection), ATTEMPT_ACCEPTED);
}

static void it_stays_below_the_receive_maximum(void **state)
{
    struct line *line = *state;
    shake_hands_5(line, "\0\0\3\x21\0\24", 6);
    assert_int_equal(fill(line), 19);
}

static void with_a_receive_maximum_of_one_the_ping_goes_first(void **state)
{
    struct line *line = *state;
    shake_hands_5(line, "\0\0\3\x21\0\1", 6);
    answer_ping(line);
    assert_int_equal(fill(line), 1);
    struct packet sent = broker_expect(&line->broker, PACKET_PUBLISH);
    line->now_us += ms_to_us(500);
    advance(line);
    assert_int_equal(connection_read_until(line->connection, line->now_us), line->now_us);

    broker_send(&line->broker, PACKET_PUBACK, 0, sent.body + 3, 2);
    WAIT_UNTIL(connection_is_drained(line->connection))
    assert_false(connection_has_room(line->connection, line->now_us));
    advance(line);
    assert_true(connection_has_room(line->connection, line->now_us));
    answer_ping(line);
}

static void it_keeps_to_the_brokers_qos_retain_and_packet_size(void **state)
{
    struct line *line = *state;
    shake_hands_5(line, "\0\0\11\x24\0\x25\0\x27\0\0\0\12", 12);
    answer_ping(line);
    struct outgoing status = {"s", "12345", 5, DELIVERY_RETAINED_STATUS};
    assert_false(connection_can_carry(line->connection, &status));
    status.size = 4;
    assert_true(connection_can_carry(line->connection, &status));
    assert_int_equal(connection_publish(line->connection, &status), 0);
    struct packet sent = broker_expect(&line->broker, PACKET_PUBLISH);
    assert_int_equal(sent.flags, 0);
    assert_int_equal(2 + sent.size, 10);

    status.size = 123;
    assert_int_equal(outgoing_packet_size(&status, 0), 2 + 127);
    assert_int_equal(outgoing_packet_size(&status, 1), 3 + 129);
}

static enum retained deliver_retained(struct line *line)
{
    int before = line->received;
    broker_send(&line->broker, PACKET_PUBLISH, RETAIN_FLAG, "\0\5a/set\0{}", 10);
    WAIT_UNTIL(line->received > before)
    return line->last.retained;
}

static void a_retained_message_is_live_only_well_after_the_subscription(void **state)
{
    struct line *line = *state;
    shake_hands_5(line, "\0\0\0", 3);
    assert_int_equal(deliver_retained(line), RETAINED_LEFT_OVER);
    answer_ping(line);
    assert_int_equal(deliver_retained(line), RETAINED_UNSURE);
    line->now_us += 2 * US_PER_S;
    advance(line);
    assert_int_equal(deliver_retained(line), RETAINED_UNSURE);
    answer_ping(line);
    assert_int_equal(deliver_retained(line), RETAINED_LIVE);
}

#define line_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
#define line_test_5(name) cmocka_unit_test_setup_teardown(name, set_up_5, tear_down)

int main(void)
{
    /* No test would reach its broker if Paho used this proxy, which never answers. */
    struct broker proxy;
    char address[64];
    broker_listen(&proxy);
    text_format(address, sizeof address, "http://127.0.0.1:%u", proxy.port);
    setenv("http_proxy", address, 1);
    paho_prepare_process();

    const struct CMUnitTest tests[] = {
        line_test(it_asks_for_a_clean_session_and_a_retained_will),
        line_test(a_refused_subscription_leaves_it_up),
        line_test(small_packets_are_not_delayed),
        line_test(each_of_two_connections_to_a_port_finds_its_own_socket),
        line_test(traffic_flows_both_ways_twice_a_second),
        line_test(a_puback_names_its_message),
        line_test(a_hung_broker_gets_a_bounded_number_of_messages),
        line_test(a_silent_broker_is_left_with_the_will),
        line_test(a_message_tells_how_long_it_may_have_waited),
        line_test_5(mqtt_5_has_the_same_session_and_will),
        line_test_5(a_connect_without_an_answer_is_given_up),
        line_test_5(a_closed_port_is_no_old_broker),
        line_test_5(the_reasons_of_a_puback_and_a_disconnect_are_kept),
        line_test_5(it_stays_below_the_receive_maximum),
        line_test_5(with_a_receive_maximum_of_one_the_ping_goes_first),
        line_test_5(it_keeps_to_the_brokers_qos_retain_and_packet_size),
        line_test_5(a_retained_message_is_live_only_well_after_the_subscription),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
