"""The gateway as a Sparkplug B edge node. The harness's host checks the form of every message."""

import pytest

from harness.basics import HOST, wait_until
from harness.plant import near
from harness.valves import BOOM, FAMILIES, PRESS, PUMP

REBIRTH = ("Node Control/Rebirth", True)


def refusal_of(host, device, *metrics):
    before = host.tag(device, "refusal/total")
    host.write(device, *metrics)
    wait_until(lambda: host.tag(device, "refusal/total"), before + 1)
    return host.tag(device, "refusal/text")


def test_a_life_with_a_rebirth_and_a_broker_restart(plant):
    owner = plant.start(FAMILIES, "sparkplug")
    host = plant.host
    owner.start()
    plant.wait_until_moved()
    for valve in FAMILIES:
        wait_until(lambda: owner.view(valve)["actual"], near(valve.values))
    wait_until(lambda: host.tag(None, "valves/online"), 3)
    owner.fall_silent()

    host.write(None, ("Node Control/Rebirth", False))
    host.write(None, REBIRTH)
    wait_until(lambda: len(host.heard("DBIRTH")), 6)
    assert host.lives() == [("NBIRTH", 0)] * 2
    start = host.messages.index(host.heard("NBIRTH")[1])
    node, press, pump, boom = host.messages[start:start + 4]
    assert node.values["Node Control/Rebirth"] is False
    assert host.types[None]["bdSeq"] == "Int64"
    assert [(birth.verb, birth.values["state"]) for birth in (press, pump, boom)] == [
        ("DBIRTH", "running")] * 3
    properties = {metric["name"]: {key: item["value"] for key, item
                                   in metric.get("properties", {}).items()}
                  for metric in pump.payload["metrics"]}
    assert properties["actual/pressure"] == {"engUnit": "bar", "readOnly": True}
    assert properties["set/swivel"] == {"engUnit": "%"}
    assert properties["live/temperature"]["engUnit"] == "°C"

    plant.valvesim("fault", "boom", BOOM.fault.code)
    wait_until(lambda: [host.tag("boom", f"error/{key}") for key in ("code", "text", "total")],
               [BOOM.fault.code, BOOM.fault.text, 1])
    plant.valvesim("clear", "boom")
    host.write("boom", ("set/mode", "off"), ("set/reset", True))
    wait_until(lambda: host.tag("boom", "state"), "off")

    plant.valvesim("power", "press", "off")
    wait_until(lambda: [death.device for death in host.heard("DDEATH")], ["press"])
    last_words = {}
    for message in host.heard("DDATA"):
        last_words.update(message.values if message.device == "press" else {})
    assert (last_words["state"], last_words["actual/position"]) == ("offline", None)
    plant.valvesim("power", "press", "on")
    wait_until(lambda: host.tag("press", "trip"), "device-lost")

    # Attempts that reach no broker use up no bdSeq. The new host must be there first.
    assert plant.registers.read(7)[0] & 8 == 8
    plant.broker.kill()
    host.client.disconnect()
    plant.daemon.wait_for_log(f"sparkplug: broker {HOST} port {plant.broker.port}: no connection")
    wait_until(lambda: plant.registers.read(7)[0] & 8, 0)
    assert "; Sparkplug not online;" in plant.valvectl("status")
    plant.daemon.freeze()
    plant.start_broker()
    plant.daemon.thaw()
    host = plant.host
    wait_until(lambda: set(host.tags), {None, "press", "pump", "boom"})
    plant.new_owner("sparkplug", [BOOM]).start()
    plant.daemon.kill()
    wait_until(host.lives, [("NBIRTH", 1), ("NDEATH", 1)])


def test_commands_obey_the_rules(plant):
    valves = [BOOM.but(settings={"limits": {"position": [-80.1, 80.1]}}),
              PUMP.but(settings={"control": "modbus"})]
    plant.start(valves, "sparkplug")
    host = plant.host
    wait_until(lambda: host.tag("boom", "state"), "off")
    wait_until(lambda: host.tag("pump", "state"), "off")
    assert "set/mode" not in host.types["pump"]
    assert "has control: modbus" in refusal_of(host, "pump", ("set/mode", "off"))
    assert "needs set/position" in refusal_of(host, "boom", ("set/mode", "run"))

    # One metric at a time, as an operator's screen writes them. Values alone are no `off`.
    host.write("boom", ("set/position", 10.0))
    host.write("boom", ("set/mode", "run"))
    wait_until(lambda: host.tag("boom", "set/mode"), "run")
    plant.assert_held(starts=0)
    host.write("boom", ("set/mode", 0))
    wait_until(lambda: host.tag("boom", "ready"))
    host.write("boom", ("set/mode", "RUN"))
    wait_until(lambda: host.tag("boom", "state"), "running")
    for value, kind in (-25, "Int8"), (-26, "Int16"), (-27, "Int32"), (-28, "Int64"), \
            (29, "UInt32"), (80.1, "Float"), (-50.0, "Double"):
        host.write("boom", ("set/position", value, kind))
        wait_until(lambda: host.tag("boom", "command/position"), pytest.approx(value, abs=0.02))

    for metrics, words in [
            ([("set/position", 81.0)], "position 81 is outside -80.1 to 80.1"),
            ([("set/position", "5")], "must be a number"),
            ([("set/position", None, "Double")], "must be a number"),
            ([("set/position", 300, "Int8")], "must be a number"),
            ([("set/position", 5.0), ("set/position", 6.0)], "given twice"),
            ([("set/position", 5.0), ("actual/position", 6.0)], 'no metric "actual/position"'),
            ([{"alias": 3, "value": 5, "type": "Int32"}], "has no name"),
            ([{"name": "set/position", "value": 5, "type": "Int32", "isHistorical": True}],
             "historical"),
            ([("set/mode", "float")], "float"), ([("set/mode", 7)], "set/mode must be"),
            ([("set/mode", "10")], "set/mode must be"), ([("set/mode", "")], "set/mode must be"),
            ([("set/options", 2)], 'no metric "set/options"'),
            ([], "has no metric"), ([b'{"mode":"run"}'], "no Sparkplug B payload")]:
        assert words in refusal_of(host, "boom", *metrics)
    assert (host.tag("boom", "set/position"), host.tag("boom", "state")) == (-50, "running")
    assert plant.devices("set_points")["boom"] == near({"position": -50})

    text = refusal_of(host, "boom", ("set/mode", "run"), ("set/mode", "off"), ("x", "y" * 5000))
    assert text.endswith("4096 is the most; the stop has taken effect")
    wait_until(lambda: host.tag("boom", "state"), "off")
    plant.wait_until_safe()

    # The last position was refused, and the one before it is not what the host has asked for.
    assert "set/position to be written again" in refusal_of(host, "boom", ("set/mode", "run"))
    plant.let_cycles_pass()
    assert plant.devices("starts")["boom"] == 1
    host.write("boom", ("set/position", 5.0))

    # A host sends what is typed into a String tag as text.
    for stop, state in ("0", "off"), (" Off\n", "off"), ("4", "tripped"):
        wait_until(lambda: host.tag("boom", "ready"))
        host.write("boom", ("set/mode", "1"))
        wait_until(lambda: [host.tag("boom", name) for name in ("state", "command/position")],
                   ["running", pytest.approx(5, abs=0.02)])
        host.write("boom", ("set/mode", stop))
        wait_until(lambda: host.tag("boom", "state"), state)

    # A clean stop says so once, and what the broker has kept is not carried out.
    plant.daemon.stop()
    host.write("boom", ("set/mode", "off"), retain=True)
    plant.start_daemon()
    wait_until(lambda: "a retained command is refused" in str(host.tag("boom", "refusal/text")))
    plant.daemon.wait_for_log("boom (node 22 on bus0): online", 2)
    wait_until(lambda: host.tag("boom", "state"), "off")
    assert (host.tag("boom", "set/mode"), host.tag("boom", "ready")) == ("", False)
    assert host.lives() == [("NBIRTH", 0), ("NDEATH", 0), ("NBIRTH", 0)]


def test_a_keep_alive_feeds_the_valves_until_it_ends(plant):
    owner = plant.start([PRESS], "sparkplug", command_timeout_ms=1500)
    owner.start()
    owner.fall_silent()
    [first] = plant.registers.read(1)

    def feed():
        plant.host.write(None, ("Node Control/Keep Alive", True))
        return plant.registers.read(1)[0] - first >= 20

    wait_until(feed)
    assert plant.host.tag("press", "state") == "running"
    owner.wait_for(state="tripped", trip="command-timeout")


def test_it_follows_its_primary_host_from_broker_to_broker(plant):
    spare = plant.add_broker()
    brokers = [f"tcp://{HOST}:{broker.port}" for broker in (plant.broker, spare)]
    plant.configure([BOOM], "sparkplug", sparkplug={"broker": brokers, "primary_host": "scada"})
    plant.start_broker()
    spare.start()
    first, second = plant.host, plant.new_host(spare)
    first.announce(False, 100)
    second.announce(True, 200)
    plant.start_simulator()
    plant.start_daemon()
    wait_until(lambda: second.tag("boom", "state"), "off")
    assert [message.verb for message in first.messages] == ["NDEATH"]

    second.announce(False, 199)
    second.write("boom", ("set/mode", "off"))
    wait_until(lambda: second.tag("boom", "ready"))
    first.announce(True, 150)
    second.announce(False, 200)
    wait_until(lambda: first.tag("boom", "state"), "off")
    assert second.lives() == [("NBIRTH", 1), ("NDEATH", 1)]
    assert first.lives() == [("NDEATH", 0), ("NBIRTH", 2)]
