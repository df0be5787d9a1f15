/* The timing rules, in virtual time, against a port that does what each test says. */
#include "base/clock.h"
#include "can/link/sender.h"
#include "tests/testing.h"

#define ENDLESS 1000000U

static struct port port;
static struct sender sender;
static int64_t now_us;
static int64_t again_us;

static struct plant {
    unsigned pending;
    unsigned taken;
    unsigned room; /* frames until the queue is full */
    bool stuck;    /* accepted frames do not leave */
    unsigned waiting;
    unsigned accepted;
    unsigned sends;
    unsigned runs;
    uint32_t silence_limit_ms; /* of the next frames */
    unsigned withdrawals;
} plant;

static bool next_frame(void *context, struct frame *frame, int64_t at_us)
{
    (void)context;
    (void)at_us;
    if (plant.pending == 0) {
        return false;
    }
    plant.pending--;
    *frame = (struct frame){.id = plant.taken++, .extended = true, .length = 8};
    frame->silence_limit_ms = plant.silence_limit_ms;
    return true;
}

static int send_frames(struct port *unused, const struct frame *frames, unsigned count)
{
    (void)unused;
    unsigned done = 0;
    plant.sends++;
    for (; done < count && plant.room > 0; done++) {
        assert_int_equal(frames[done].id, plant.accepted++);
        plant.room--;
        plant.waiting += plant.stuck;
    }
    return (int)done;
}

static unsigned count_waiting(struct port *unused)
{
    (void)unused;
    return plant.waiting;
}

static void start(uint32_t bitrate, unsigned window, unsigned burst)
{
    static const struct port_ops ops = {.send = send_frames, .waiting = count_waiting};
    port = (struct port){.ops = &ops, .bitrate = bitrate, .window = window, .burst = burst};
    port.timeout_us = port_timeout_us(&port, ms_to_us(100));
    port.probe_limit_us = NEVER;
    plant = (struct plant){.pending = ENDLESS, .room = ENDLESS};
    now_us = 0;
    again_us = 0;
    sender_start(&sender, &port, now_us);
}

static bool run_at(int64_t at_us)
{
    static const struct link_client client = {.next_frame = next_frame};
    now_us = at_us;
    plant.runs++;
    return sender_run(&sender, &client, now_us, &again_us);
}

/* Calls the sender whenever it asks. False as soon as it gives up. */
static bool run_until_ms(int64_t end_ms)
{
    while (again_us <= ms_to_us(end_ms)) {
        if (!run_at(again_us)) {
            return false;
        }
    }
    return true;
}

static void assert_gives_up(uint32_t bitrate, int64_t from_ms, int64_t to_ms)
{
    start(bitrate, 4, 0);
    plant.stuck = true;
    assert_false(run_until_ms(10000));
    assert_in_range(now_us, ms_to_us(from_ms), ms_to_us(to_ms));
    assert_int_equal(port.fault.kind, PORT_STALLED);
    assert_int_equal(plant.taken, 4);
    assert_in_range(plant.runs, 4, 40);
}

static void gives_up_after_a_time_that_suits_the_bit_rate(void **state)
{
    (void)state;
    assert_gives_up(1000000, 120, 136);
    assert_gives_up(250000, 181, 205);
    assert_gives_up(10000, 2148, 2417);
}

static void notices_a_single_stuck_frame(void **state)
{
    (void)state;
    start(250000, 4, 0);
    plant.stuck = true;
    plant.pending = 1;
    assert_false(run_until_ms(205));
}

static void does_not_count_time_in_which_it_did_not_run(void **state)
{
    (void)state;
    start(1000000, 4, 0);
    plant.stuck = true;
    assert_true(run_at(0));
    assert_true(run_at(ms_to_us(900)));
    assert_true(run_at(ms_to_us(1800)));
    plant.waiting = 0;
    assert_true(run_at(ms_to_us(2700)));
    assert_int_equal(plant.taken, 8);
}

static void bears_a_slow_bus_that_keeps_moving(void **state)
{
    (void)state;
    start(250000, 4, 0);
    plant.stuck = true;
    assert_true(run_at(0));
    for (int64_t ms = 30; ms <= 3000; ms += 30) {
        plant.waiting--;
        assert_true(run_at(ms_to_us(ms)));
    }
    assert_int_equal(plant.accepted, 104);
}

static void retries_a_full_queue_in_order(void **state)
{
    (void)state;
    start(250000, 4, 0);
    plant.pending = 10;
    plant.room = 1;
    assert_true(run_until_ms(50));
    assert_true(sender.busy);
    assert_int_equal(plant.taken, 4);
    plant.room = ENDLESS;
    assert_true(run_until_ms(200));
    assert_int_equal(plant.accepted, 10);
    assert_false(sender.busy);
    assert_true(again_us == NEVER);
}

static void never_sends_a_held_frame_that_has_grown_old(void **state)
{
    (void)state;
    start(250000, 4, 0);
    plant.room = 0;
    assert_true(run_at(0));
    plant.room = ENDLESS;
    assert_false(run_at(ms_to_us(5000)));
    assert_int_equal(plant.accepted, 0);
    assert_int_equal(sender_unsent(&sender), 4);
}

static void keeps_to_the_bit_rate_in_few_writes(void **state)
{
    (void)state;
    start(1000000, 1024, 64);
    assert_true(run_until_ms(1000));
    assert_in_range(plant.accepted, 6250, 6250 + 64);
    assert_in_range(plant.sends, 100, 200);
}

static void yields_to_other_buses_after_a_batch(void **state)
{
    (void)state;
    start(1000000, 8, 0);
    assert_true(run_at(7));
    assert_int_equal(plant.accepted, 64);
    assert_true(sender.busy);
    assert_int_equal(again_us, 7);
}

static void start_probing(bool announces_departure)
{
    start(250000, 4, 0);
    port.probing = true;
    port.announces_departure = announces_departure;
    plant.stuck = true;
}

static void sleeps_on_a_dead_bus_until_its_probe_leaves(void **state)
{
    (void)state;
    start_probing(true);
    assert_true(run_until_ms(3600000));
    assert_int_equal(plant.runs, 1);
    assert_int_equal(plant.taken, 1);

    plant.waiting = 0;
    assert_true(run_at(ms_to_us(3600000)));
    assert_false(port.probing);
    assert_int_equal(plant.taken, 5);
}

static void polls_a_dead_bus_ten_times_a_second_without_echoes(void **state)
{
    (void)state;
    start_probing(false);
    assert_true(run_until_ms(60000));
    assert_in_range(plant.runs, 600, 630);
    assert_int_equal(plant.taken, 1);
}

static void gives_up_a_probe_that_was_lost(void **state)
{
    (void)state;
    start_probing(true);
    port.probe_limit_us = ms_to_us(60000);
    assert_false(run_until_ms(100000));
    assert_int_equal(now_us, 60000000);

    start_probing(true);
    port.heard = true;
    assert_false(run_until_ms(2200));
}

static void sends_a_lost_probe_again(void **state)
{
    (void)state;
    start_probing(true);
    port.probe_limit_us = ms_to_us(5000);
    assert_false(run_until_ms(5000));
    plant.accepted = 0;
    sender_resume(&sender, now_us);
    assert_true(run_at(now_us));
    assert_int_equal(plant.accepted, 1);
    assert_int_equal(plant.taken, 1);
}

static bool count_withdrawal(struct port *unused)
{
    (void)unused;
    plant.withdrawals++;
    return true;
}

static void start_adapter(void)
{
    static const struct port_ops ops = {
        .send = send_frames, .waiting = count_waiting, .withdraw = count_withdrawal};
    start(250000, 4, 0);
    port.ops = &ops;
    plant.pending = 0;
}

static void send_at_ms(int64_t ms, uint32_t silence_limit_ms)
{
    assert_true(run_until_ms(ms));
    plant.pending = 1;
    plant.silence_limit_ms = silence_limit_ms;
    assert_true(run_at(ms_to_us(ms)));
}

static void assert_withdraws_at_ms(int64_t ms)
{
    unsigned before = plant.withdrawals;
    assert_true(run_until_ms(ms - 1));
    assert_int_equal(plant.withdrawals, before);
    assert_true(run_until_ms(ms));
    assert_int_equal(plant.withdrawals, before + 1);
}

static void withdraws_set_points_once_when_the_bus_falls_silent(void **state)
{
    (void)state;
    start_adapter();
    port.heard_us = ms_to_us(1000);
    send_at_ms(1200, 300);
    send_at_ms(1250, 0);
    assert_withdraws_at_ms(1300);
    send_at_ms(1350, 0);
    assert_true(run_until_ms(60000));
    assert_int_equal(plant.withdrawals, 1);
}

static void a_frame_heard_just_after_a_set_point_proves_nothing(void **state)
{
    (void)state;
    start_adapter();
    send_at_ms(50, 100);
    send_at_ms(51, 3000);
    port.heard_us = ms_to_us(52);
    assert_withdraws_at_ms(152);

    send_at_ms(1000, 3000);
    assert_withdraws_at_ms(3152);
}

static void withdraws_nothing_from_a_bus_that_lived_on(void **state)
{
    (void)state;
    start_adapter();
    send_at_ms(10, 300);
    port.heard_us = ms_to_us(310);
    assert_true(run_until_ms(60000));
    assert_int_equal(plant.withdrawals, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gives_up_after_a_time_that_suits_the_bit_rate),
        cmocka_unit_test(notices_a_single_stuck_frame),
        cmocka_unit_test(does_not_count_time_in_which_it_did_not_run),
        cmocka_unit_test(bears_a_slow_bus_that_keeps_moving),
        cmocka_unit_test(retries_a_full_queue_in_order),
        cmocka_unit_test(never_sends_a_held_frame_that_has_grown_old),
        cmocka_unit_test(keeps_to_the_bit_rate_in_few_writes),
        cmocka_unit_test(yields_to_other_buses_after_a_batch),
        cmocka_unit_test(sleeps_on_a_dead_bus_until_its_probe_leaves),
        cmocka_unit_test(polls_a_dead_bus_ten_times_a_second_without_echoes),
        cmocka_unit_test(gives_up_a_probe_that_was_lost),
        cmocka_unit_test(sends_a_lost_probe_again),
        cmocka_unit_test(withdraws_set_points_once_when_the_bus_falls_silent),
        cmocka_unit_test(a_frame_heard_just_after_a_set_point_proves_nothing),
        cmocka_unit_test(withdraws_nothing_from_a_bus_that_lived_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
