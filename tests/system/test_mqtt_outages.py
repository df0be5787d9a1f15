"""The broker or the daemon goes away."""

from harness.basics import wait_until
from harness.owners import detail_block
from harness.valves import BOOM, FAMILIES, PUMP

FLAGS = 7
HISTORY_ONLY = 0b010
WARNINGS = ["0x3101", "0x4201", "0x8105"]


def raise_and_clear_warnings(plant):
    """Six events, one after the other."""
    for code in WARNINGS:
        for command in ("fault", "clear"):
            count = len(plant.errors())
            plant.valvesim(command, "pump", code)
            wait_until(lambda: len(plant.errors()), count + 1)


def first_arrivals(events):
    """Events may come twice."""
    return list(dict.fromkeys((event["seq"], event["event"], event["code"]) for event in events))


SIX_EVENTS = [(1, "raised", "0x3101"), (2, "cleared", "0x3101"), (3, "raised", "0x4201"),
              (4, "cleared", "0x4201"), (5, "raised", "0x8105"), (6, "cleared", "0x8105")]


def test_the_will_and_the_order_of_a_return(plant):
    plant.start()
    plant.daemon.kill()
    plant.wait_for_status("offline")

    newcomer = plant.new_dashboard()
    wait_until(lambda: ("status", b"offline", True) in newcomer.messages)
    plant.start_daemon()
    wait_until(lambda: newcomer.last("status"), "online")
    live = [topic for topic, _, retained in list(newcomer.messages) if not retained]
    assert set(live[:live.index("status")]) >= {
        "valve/press/state", "valve/pump/state", "valve/boom/state", "bus/bus0/state"}


def test_it_runs_without_a_broker_and_joins_one_that_appears(plant):
    plant.configure()
    plant.start_simulator()
    plant.start_daemon()
    plant.new_owner("modbus", FAMILIES).start()
    plant.start_broker()
    plant.wait_for_status("online")
    wait_until(lambda: plant.new_owner("mqtt", [BOOM]).view(BOOM).get("state"), "running")
    assert plant.daemon.log().count("no connection; check its address and port") == 1


def test_commands_work_again_after_the_broker_restarts(plant):
    owner = plant.start(FAMILIES, "mqtt", command_timeout_ms=2000)
    owner.start()
    owner.fall_silent()
    plant.broker.kill()
    plant.wait_until_safe()

    plant.start_broker()
    plant.wait_for_status("online")
    owner = plant.new_owner("mqtt", FAMILIES)
    owner.keep_sending("run")
    owner.wait_for(state="tripped", trip="command-timeout")
    plant.assert_held(starts=1)
    owner.start()


def test_events_wait_for_the_broker(plant):
    plant.start([PUMP])
    plant.broker.stop()
    wait_until(lambda: plant.registers.read(FLAGS), [HISTORY_ONLY])
    raise_and_clear_warnings(plant)

    # The dashboard must be there first.
    plant.daemon.freeze()
    plant.start_broker()
    plant.daemon.thaw()
    wait_until(lambda: first_arrivals(plant.dashboard.heard("valve/pump/event")), SIX_EVENTS)


def test_events_that_a_hung_broker_swallowed_outlast_a_kill(plant):
    plant.start([PUMP])
    plant.broker.freeze()
    raise_and_clear_warnings(plant)
    history = plant.errors()
    plant.daemon.kill()
    plant.broker.kill()

    plant.start_broker()
    plant.start_daemon()
    wait_until(lambda: first_arrivals(plant.dashboard.heard("valve/pump/event")), SIX_EVENTS)
    assert plant.errors()[-6:] == history
    events = plant.dashboard.heard("valve/pump/event")
    assert {event["history_id"] for event in events} == {history[0]["history_id"]}


def test_a_standing_fault_is_recorded_once_across_a_kill(plant):
    plc = plant.start([BOOM])
    plant.raise_faults()
    wait_until(lambda: len(plant.dashboard.heard("valve/boom/event")), 1)
    history = plant.errors()
    plant.daemon.kill()
    plant.start_daemon()

    plc.wait_for(state="fault")
    assert [(event["seq"], event["code"], event["active"]) for event in history] == [
        (1, "0x3412", True)]
    assert plant.errors() == history
    assert plant.registers.read(detail_block(BOOM) + 14, 2) == [0, 1]
    newcomer = plant.new_dashboard()
    wait_until(lambda: newcomer.last("valve/boom/history"), history)


def test_a_hung_broker_stops_neither_the_valves_nor_the_exit(plant):
    plc = plant.start()
    plant.broker.freeze()
    plc.start()
    plant.wait_until_moved()
    plant.daemon.stop()
    plant.wait_until_safe()


def test_commands_that_waited_in_a_hung_broker_start_nothing(plant):
    owner = plant.start([BOOM], "mqtt", command_timeout_ms=200)
    owner.send("off")
    owner.wait_for(ready=True)
    plant.broker.freeze()
    plant.dashboard.client.publish("valvegate/test/valve/boom/set",
                                   '{"mode": "run", "position": 10, "id": "late"}')
    # Two and a half seconds by the daemon's clock.
    for _ in range(5):
        plant.let_cycles_pass()
    plant.broker.thaw()
    wait_until(lambda: plant.dashboard.last("valve/boom/result"), {
        "id": "late", "ok": False,
        "error": "the connection to the broker stood still, so the command may be too old"})
    plant.assert_held(starts=0)
