"""Brokers that are old, have limits, or drop and refuse messages."""

import contextlib
import signal
import ssl
import threading

import pytest

from harness.authority import Authority
from harness.basics import HOST, wait_until
from harness.broker import PREFIX
from harness.mock_broker import CLOSE, GRANTED, SILENCE, SUCCESS, MockBroker, receive_maximum
from harness.valves import BOOM, PUMP
from test_mqtt_outages import FLAGS, SIX_EVENTS, first_arrivals, raise_and_clear_warnings

NOT_AUTHORIZED = 0x87
QUOTA_EXCEEDED = 0x97
NO_MATCHING_SUBSCRIBERS = 0x10
SPARKPLUG_ONLINE = 0b1000
UNACCEPTABLE_VERSION = b"\0\1"


@pytest.fixture
def mock(plant):
    return plant.cleanup.enter_context(contextlib.closing(MockBroker()))


def start(plant, mock, **mqtt):
    plant.configure([PUMP], "mqtt", mqtt={"broker": mock.address, **mqtt})
    plant.start_simulator()
    plant.start_daemon()
    plant.daemon.wait_for_log("on bus0): online")


def is_online(plant):
    return plant.registers.read(FLAGS)[0] & 1 == 1


def is_event(publish):
    return publish.topic.endswith("/event")


def wait_for_six_events(mock):
    wait_until(lambda: sorted(first_arrivals(mock.heard("event"))), SIX_EVENTS)


# ---- Acknowledgements ----

def test_what_a_broker_has_dropped_is_sent_again(plant, mock):
    def drop_two(publish):
        is_dropped = "result" in publish.topic or b'"seq":2,' in publish.payload
        return None if is_dropped and publish.link is first_link else SUCCESS

    first_link = None
    mock.on_publish = drop_two
    start(plant, mock)
    wait_until(lambda: is_online(plant))
    first_link = mock.links[-1]
    mock.deliver(PREFIX + "valve/pump/set", {"mode": "off", "id": 1})
    raise_and_clear_warnings(plant)

    wait_until(lambda: [event["seq"] for event in mock.heard("event")][-5:], [2, 3, 4, 5, 6])
    wait_for_six_events(mock)
    assert mock.heard("result") == [{"id": 1, "ok": True}]
    plant.daemon.wait_for_log("it has not acknowledged a message within 10 s")


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_later_puback_does_not_stand_for_an_earlier_one(plant, mock, version):
    mock.on_publish = lambda publish: None if is_event(publish) else SUCCESS
    start(plant, mock, mqtt_version=version)
    raise_and_clear_warnings(plant)
    wait_until(lambda: len(list(filter(is_event, mock.seen))), 6)
    held = list(filter(is_event, mock.seen))
    for index in 5, 4, 3, 1, 0:
        mock.acknowledge(held[index])
    mock.on_publish = lambda publish: SUCCESS
    plant.let_cycles_pass()
    mock.links[-1].cut()
    wait_until(lambda: [event["seq"] for event in mock.heard("event")][5:], [3, 4, 5, 6])


def test_refused_events_wait_on_the_same_connection(plant, mock):
    mock.on_publish = lambda publish: QUOTA_EXCEEDED if is_event(publish) else SUCCESS
    start(plant, mock)
    wait_until(lambda: is_online(plant))
    raise_and_clear_warnings(plant)
    plant.daemon.wait_for_log("valve/pump/event: quota exceeded (0x97)")
    wait_until(lambda: is_online(plant), False)

    mock.on_publish = lambda publish: NO_MATCHING_SUBSCRIBERS
    wait_until(lambda: first_arrivals(mock.heard("event")), SIX_EVENTS)
    wait_until(lambda: is_online(plant))
    assert mock.versions() == [5]
    assert len(list(filter(is_event, mock.seen))) < 20
    assert plant.daemon.log().count("quota exceeded") == 1


def test_events_that_an_acl_forbids_come_once_it_allows_them(plant):
    acl = plant.folder / "acl"
    acl.write_text("topic deny valvegate/+/valve/+/event\ntopic readwrite #\n")
    port = plant.broker.add_listener("allow_anonymous true", f"acl_file {acl}")
    plant.start([PUMP], mqtt={"broker": f"tcp://{HOST}:{port}"})
    raise_and_clear_warnings(plant)
    plant.daemon.wait_for_log("valve/pump/event: not authorized (0x87); check the broker's ACL")
    acl.write_text("topic readwrite #\n")
    plant.broker.process.send_signal(signal.SIGHUP)
    wait_until(lambda: first_arrivals(plant.dashboard.heard("valve/pump/event")), SIX_EVENTS)


def test_the_log_names_the_way_past_an_acl_that_forbids_one_valve(plant):
    acl = plant.folder / "acl"
    acl.write_text("topic deny valvegate/+/valve/pump/event\ntopic readwrite #\n")
    port = plant.broker.add_listener("allow_anonymous true", f"acl_file {acl}")
    mqtt = {"broker": f"tcp://{HOST}:{port}"}
    plant.start([PUMP, BOOM], mqtt=mqtt)
    plant.valvesim("fault", PUMP.name, PUMP.fault.code)
    plant.daemon.wait_for_log("to do without the forbidden ones, set mqtt_version: 3.1.1")
    plant.daemon.stop()
    plant.configure([PUMP, BOOM], links=plant.links, mqtt={**mqtt, "mqtt_version": "3.1.1"})
    plant.start_daemon()
    plant.valvesim("fault", BOOM.name, BOOM.fault.code)
    wait_until(lambda: bool(plant.dashboard.heard("valve/boom/event")))
    wait_until(lambda: is_online(plant))


def test_a_broker_that_begins_to_refuse_everything_is_left_with_the_will(plant, mock):
    start(plant, mock)
    wait_until(lambda: mock.heard("status"), ["online"])
    mock.on_publish = lambda publish: NOT_AUTHORIZED
    raise_and_clear_warnings(plant)
    plant.daemon.wait_for_log("it refuses both events and the status")
    wait_until(mock.versions, [5, 5])
    assert not is_online(plant)

    mock.on_publish = lambda publish: SUCCESS
    wait_until(lambda: mock.heard("status"), ["online", "online"])
    wait_for_six_events(mock)


def test_it_is_not_online_before_anything_is_acknowledged(plant, mock):
    mock.on_publish = lambda publish: None
    start(plant, mock)
    wait_until(lambda: any(publish.qos == 1 for publish in mock.seen))
    assert not is_online(plant)
    mock.acknowledge(next(publish for publish in mock.seen if publish.qos == 1))
    wait_until(lambda: is_online(plant))


def test_a_refused_subscription_is_asked_for_again(plant, mock):
    mock.on_subscribe = lambda topic: QUOTA_EXCEEDED if topic.endswith("/set") else GRANTED
    start(plant, mock)
    plant.daemon.wait_for_log("valve/+/set, so nothing can arrive there: quota exceeded (0x97)")
    mock.on_subscribe = lambda topic: GRANTED
    plant.daemon.wait_for_log(f"has granted the subscription to {PREFIX}valve/+/set")
    assert mock.versions() == [5]


# ---- Versions ----

@pytest.mark.parametrize("answer, versions", [
    (UNACCEPTABLE_VERSION, [5, 4]), (b"\0\x84\0", [5, 4]), (b"\0\2", [5, 4, 5, 4]),
    (CLOSE, [5, 4, 5, 4]), (SILENCE, [5, 4, 5, 4])])
def test_an_old_broker_gets_3_1_1_until_it_is_replaced(plant, mock, answer, versions):
    mock.on_connect = lambda version: answer if version == 5 else mock.connack(version)
    start(plant, mock)
    wait_until(lambda: is_online(plant))
    assert mock.versions() == versions
    plant.daemon.wait_for_log("the broker does not take MQTT 5")

    mock.on_connect = mock.connack
    mock.links[-1].cut()
    plant.daemon.wait_for_log("with MQTT 5")
    assert mock.versions() == [*versions, 5]


def test_it_falls_back_within_tls(plant, mock):
    authority = Authority(plant.folder, "authority")
    mock.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    mock.tls.load_cert_chain(*authority.issue("broker", f"IP:{HOST}"))
    mock.on_connect = lambda version: CLOSE if version == 5 else mock.connack(version)
    start(plant, mock, broker=mock.address.replace("tcp", "ssl"), ca_file=authority.cert)
    wait_until(lambda: is_online(plant))
    assert mock.versions() == [5, 4, 5, 4]


@pytest.mark.parametrize("failures", [1, 2, 3])
def test_an_outage_does_not_lead_to_3_1_1(plant, mock, failures):
    mock.on_connect = lambda version: (CLOSE if len(mock.links) <= failures
                                       else mock.connack(version))
    start(plant, mock)
    wait_until(lambda: is_online(plant))
    assert {publish.link.version for publish in mock.seen} == {5}


def test_a_fixed_version_5_does_not_fall_back(plant, mock):
    mock.on_connect = lambda version: UNACCEPTABLE_VERSION
    start(plant, mock, mqtt_version=5)
    wait_until(lambda: mock.versions()[:3], [5, 5, 5])
    wait_until(lambda: plant.daemon.log().count("it does not speak MQTT 5; check mqtt_version"), 1)


@pytest.mark.parametrize("version, level", [("auto", "p5"), ("3.1.1", "p2")])
def test_both_wills_work_in_both_versions(plant, version, level):
    plant.start([BOOM], "sparkplug", mqtt={"mqtt_version": version},
                sparkplug={"mqtt_version": version}).start()
    # The protocol as mosquitto numbers it, a clean session, and the keep-alive.
    assert plant.broker.log().count(f"({level}, c1, k10)") == 2
    plant.daemon.kill()
    plant.wait_for_status("offline")
    wait_until(plant.host.lives, [("NBIRTH", 0), ("NDEATH", 0)])


# ---- A broker's limits ----

@pytest.mark.parametrize("limit", [1, 2])
def test_a_tiny_receive_maximum(plant, mock, limit):
    def acknowledge_later(publish):
        threading.Timer(0.05, mock.acknowledge, [publish]).start()

    mock.on_connect = lambda version: b"\0\x88\0"
    mock.on_publish = acknowledge_later
    start(plant, mock)
    raise_and_clear_warnings(plant)
    mock.on_connect = lambda version: mock.connack(version, receive_maximum(limit))
    wait_until(lambda: first_arrivals(mock.heard("event")), SIX_EVENTS)
    wait_until(lambda: mock.heard("status"), ["online"])
    assert mock.most_unacknowledged == 1
    mock.on_publish = lambda publish: SUCCESS


@pytest.mark.parametrize("line, warning", [
    ("max_qos 0", "the broker allows only QoS 0"),
    ("retain_available false", "the broker retains nothing"),
    ("max_packet_size 600", "valve/pump/state: packet too large (0x95)")])
def test_mosquitto_with_a_limit(plant, line, warning):
    port = plant.broker.add_listener("allow_anonymous true", line)
    plant.start([PUMP], "mqtt", mqtt={"broker": f"tcp://{HOST}:{port}"})
    raise_and_clear_warnings(plant)
    wait_until(lambda: first_arrivals(plant.dashboard.heard("valve/pump/event")), SIX_EVENTS)
    plant.daemon.wait_for_log(warning)
    wait_until(lambda: is_online(plant))
    assert plant.daemon.log().count("mqtt: connected to") == 1
    plant.daemon.kill()
    plant.wait_for_status("offline")


def test_what_is_too_large_leaves_no_false_picture(plant):
    plant.broker.lines.append("max_packet_size 600")
    plant.configure([PUMP], "sparkplug")
    plant.start_broker()
    # This host would object to the gap in Sparkplug's numbers.
    plant.host.client.on_message = None
    plant.start_simulator()
    plant.start_daemon()
    plant.daemon.wait_for_log("sparkplug: the broker does not take")
    wait_until(lambda: plant.registers.read(FLAGS)[0] & SPARKPLUG_ONLINE, 0)
    plant.daemon.wait_for_log("on bus0): online")
    for code in "0x3101", "0x4201":
        plant.valvesim("fault", "pump", code)
    wait_until(lambda: ("valve/pump/state", b"", False) in plant.dashboard.messages)


# ---- Retained commands ----

def test_a_retained_run_is_refused_and_a_retained_stop_works(plant):
    def ask_retained(leaf, answer, payload):
        before = len(plant.dashboard.heard(f"valve/pump/{answer}"))
        plant.dashboard.publish(f"valve/pump/{leaf}", {"id": 1, **payload}, retain=True)
        wait_until(lambda: len(plant.dashboard.heard(f"valve/pump/{answer}")) > before)
        return plant.dashboard.last(f"valve/pump/{answer}")

    owner = plant.start([PUMP], "mqtt", mqtt={"write_parameters": True})
    owner.send("off")
    owner.wait_for(ready=True)
    for command in {"mode": "run", **PUMP.values}, {"reset": True}:
        assert "a retained command is refused" in ask_retained("set", "result", command)["error"]
    request = ("parameter/request", "parameter/reply")
    assert ask_retained(*request, {"parameter": "0x1000:00", "raw": 1})["outcome"] == "left-over"
    assert ask_retained(*request, {"parameter": "0x1000:00"})["outcome"] == "done"
    plant.assert_held(starts=0)

    owner.start()
    owner.fall_silent()
    assert ask_retained("set", "result", {"mode": "off"}) == {"id": 1, "ok": True}
    plant.assert_held(starts=1)


def test_the_same_holds_for_sparkplug(plant):
    owner = plant.start([BOOM], "sparkplug")
    host = plant.host
    owner.send("off")
    owner.wait_for(ready=True)
    host.write("boom", ("set/mode", "run"), ("set/position", 5.0), retain=True)
    wait_until(lambda: "a retained command is refused" in str(host.tag("boom", "refusal/text")))

    # Nor does it start with the value from before the refused one.
    host.write("boom", ("set/mode", "run"))
    wait_until(lambda: "its last write was refused" in host.tag("boom", "refusal/text"))
    plant.assert_held(starts=0)

    owner.start()
    owner.fall_silent()
    host.write("boom", ("set/mode", "off"), retain=True)
    plant.assert_held(starts=1)
    host.write(None, ("Node Control/Rebirth", True), retain=True)
    wait_until(lambda: len(host.heard("NBIRTH")), 2)


def test_a_retained_keep_alive_feeds_no_valve(plant):
    owner = plant.start([BOOM], "sparkplug", command_timeout_ms=1500)
    owner.start()
    owner.fall_silent()

    def feed_and_look():
        plant.host.write(None, ("Node Control/Keep Alive", True), retain=True)
        return owner.view(BOOM)["trip"]

    wait_until(feed_and_look, "command-timeout")
