/* Paho against a scripted broker. The connection's own timers run in virtual time. */
#include "tests/testing.h"

#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"
#include "bridge/mqtt/connection.h"
#include "tests/unit/mqtt/broker.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#define GRANTED 1
#define REFUSED 0x80
#define RETAIN_FLAG 1
#define MAX_TEST_FD 64

#define WAIT_UNTIL(condition)                                                                      \
    for (int64_t end_us = clock_now_us() + ms_to_us(BROKER_PATIENCE_MS); !(condition);) {          \
        assert_true(clock_now_us() < end_us);                                                      \
        clock_sleep_us(US_PER_MS);                                                                 \
    }

struct line {
    struct broker broker;
    struct client_settings settings;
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
    return connection_open(&(struct connection_plan){&line->settings, line->settings.brokers, "id",
                                                     will, .subscriptions = {"+/set"},
                                                     line->wakeup_fd, remember, line});
}

static void publish_event(struct line *line, char *text)
{
    connection_publish(line->connection, &(struct outgoing){"e", text, 1, DELIVERY_CONFIRMED});
}

static int set_up(void **state)
{
    struct line *line = calloc(1, sizeof *line);
    broker_listen(&line->broker);
    line->settings.brokers[0] = (struct endpoint){"127.0.0.1", line->broker.port};
    line->wakeup_fd = wakeup_create();
    line->now_us = clock_now_us();
    line->connection = open_connection(line);
    broker_accept(&line->broker);
    *state = line;
    return 0;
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
    broker_send(&line->broker, PACKET_UNSUBACK, 0, ping.body, 2);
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
    assert_true(connection_has_reached_broker(line->connection));
}

static void a_refused_subscription_leaves_it_up(void **state)
{
    struct line *line = *state;
    shake_hands(line, REFUSED);
    assert_true(connection_is_deaf(line->connection, 0));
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

static void an_event_counts_only_at_its_puback(void **state)
{
    struct line *line = *state;
    shake_hands(line, GRANTED);
    answer_ping(line);
    publish_event(line, "1");
    publish_event(line, "2");
    struct packet first = broker_expect(&line->broker, PACKET_PUBLISH);
    broker_expect(&line->broker, PACKET_PUBLISH);
    assert_int_equal(connection_take_confirmations(line->connection), 0);

    broker_send(&line->broker, PACKET_PUBACK, 0, first.body + 3, 2);
    shutdown(line->broker.fd, SHUT_WR);
    WAIT_UNTIL(advance(line) == CONNECTION_FAILED)
    assert_int_equal(connection_take_confirmations(line->connection), 1);
}

static void a_hung_broker_gets_a_bounded_number_of_messages(void **state)
{
    struct line *line = *state;
    shake_hands(line, GRANTED);
    assert_true(connection_has_room(line->connection, line->now_us));
    assert_false(connection_has_room(line->connection, line->now_us + US_PER_S));
    int count = 0;
    for (; count < 1000 && connection_has_room(line->connection, line->now_us); count++) {
        publish_event(line, "1");
    }
    assert_int_equal(count, 64);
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
    assert_true(line->last.retained);
    assert_true(line->last.at_us >= sent_us);
    assert_true(line->last.held_up_us >= 3 * US_PER_S);
}

#define line_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    /* No test would reach its broker if Paho used this proxy, which never answers. */
    struct broker proxy;
    char address[64];
    broker_listen(&proxy);
    text_format(address, sizeof address, "http://127.0.0.1:%u", proxy.port);
    setenv("http_proxy", address, 1);
    connection_prepare_process();

    const struct CMUnitTest tests[] = {
        line_test(it_asks_for_a_clean_session_and_a_retained_will),
        line_test(a_refused_subscription_leaves_it_up),
        line_test(small_packets_are_not_delayed),
        line_test(each_of_two_connections_to_a_port_finds_its_own_socket),
        line_test(traffic_flows_both_ways_twice_a_second),
        line_test(an_event_counts_only_at_its_puback),
        line_test(a_hung_broker_gets_a_bounded_number_of_messages),
        line_test(a_silent_broker_is_left_with_the_will),
        line_test(a_message_tells_how_long_it_may_have_waited),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
