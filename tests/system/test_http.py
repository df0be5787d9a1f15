"""The JSON API and the metrics. The page itself is tested in tests/page/."""

import contextlib
import json
import socket
import time
from urllib.parse import quote

import pytest

from harness.basics import BIN, HOST, run, wait_until
from harness.valves import BOOM, FEED, PRESS
from harness.web import read_csv


def timeless(state):
    return {key: value for key, value in state.items() if key != "time"}


def assert_same_as_mqtt(plant, valve):
    def differences():
        path = f"/api/valves/{quote(valve.name, safe='')}"
        topic = f"valve/{valve.name}"
        state = timeless(plant.dashboard.last(f"{topic}/state") or {})
        [listed] = [each for each in plant.web.json("/api/valves") if each["name"] == valve.name]
        pairs = [(timeless(plant.web.json(f"{path}/state")), state),
                 ({key: listed[key] for key in state}, state),
                 (plant.web.json(f"{path}/info"), plant.dashboard.last(f"{topic}/info")),
                 (plant.web.json(f"{path}/history"), plant.dashboard.last(f"{topic}/history"))]
        return [pair for pair in pairs if pair[0] != pair[1]]

    wait_until(differences, [])


def test_the_api_and_the_metrics_follow_the_plant(plant):
    boom = BOOM.but(name='=Kühler "1" \\ %41?')
    web = plant.web
    plant.start([PRESS, FEED, boom]).start()
    plant.wait_until_moved()
    expected = {
        ("valve_actual_ratio", boom.name, "position"): -0.25,
        ("valve_command_ratio", boom.name, "position"): -0.25,
        ("valve_actual_pascals", "press", "pressure"): 12e6,
        ("valve_actual_cubic_meters_per_second", "feed", "flow"): 0.000675,
        ("valve_state", boom.name, "running"): 1,
        ("valve_state", boom.name, "fault"): 0,
        ("valve_info", boom.name, "6", "danfoss-pve-ci", "bus0", "modbus"): 1,
        ("bus_state", "bus0", "ok"): 1,
        ("mqtt_connected",): 1,
        ("queue_depth", "events"): 0,
    }

    def shown():
        metrics = web.metrics()
        return {key: metrics.get(key, "absent") for key in expected}

    wait_until(shown, pytest.approx(expected, rel=0.002))
    assert_same_as_mqtt(plant, PRESS)
    assert web.json("/api/slots/6")["info"] == plant.dashboard.last(f"valve/{boom.name}/info")
    wait_until(lambda: set(plant.dashboard.last("bus/bus0/state") or {}),
               set(web.json("/api/buses/bus0/state")))

    plant.valvesim("fault", boom.name, boom.fault.code)
    plant.valvesim("power", "feed", "off")
    expected = {
        ("valve_state", boom.name, "fault"): 1,
        ("valve_error", boom.name, "supply"): 1,
        ("valve_trip", boom.name, "device-fault"): 1,
        ("valve_errors_total", boom.name): 1,
        ("valve_state", "feed", "offline"): 1,
        ("valve_actual_pascals", "feed", "pressure"): "absent",
    }
    wait_until(shown, expected)
    assert_same_as_mqtt(plant, boom)
    wait_until(lambda: web.json("/api/errors") == {"events": plant.errors(), "next": None})
    [row] = read_csv(web.text("/api/errors.csv?search=SUPPLY+volt&active"))
    assert (row["valve"], row["code"], row["text"]) == (f"'{boom.name}", "0x3412", boom.fault.text)


def test_a_stall_shows_as_lateness(plant):
    plant.configure([])
    plant.start_daemon()
    wait_until(lambda: plant.web.metrics()["cycle_lateness_seconds_count",] > 0)
    before = plant.web.metrics()
    plant.daemon.freeze()
    # The loop has a deadline every 100 ms.
    time.sleep(0.3)
    plant.daemon.thaw()

    def late_count(metrics):
        return (metrics["cycle_lateness_seconds_bucket", "+Inf"] -
                metrics["cycle_lateness_seconds_bucket", "0.1"])

    wait_until(lambda: late_count(plant.web.metrics()) > late_count(before))
    after = plant.web.metrics()
    assert after["cycle_lateness_seconds_sum",] >= after["cycle_lateness_max_seconds",] >= 0.19


def test_modbus_clients_come_and_go(plant):
    plant.configure([PRESS], modbus={"writers": [HOST]})
    plant.start_daemon()

    def clients():
        return sorted((each["address"], each["may_write"], each["write_age_ms"] is not None)
                      for each in plant.web.json("/api/clients"))

    plant.registers.write(900, [1])
    with socket.create_connection((HOST, plant.modbus_port), source_address=("127.0.0.2", 0)):
        wait_until(clients, [(HOST, True, True), ("127.0.0.2", False, False)])
        assert plant.web.metrics()["modbus_clients",] == 2
    wait_until(clients, [(HOST, True, True)])


def test_what_the_server_refuses(plant):
    plant.configure([PRESS], http={"readers": [HOST]})
    plant.start_daemon()
    web = plant.web
    with pytest.raises(ConnectionError):
        web.text("/", source="127.0.0.2")
    plant.daemon.wait_for_log("client 127.0.0.2 was turned away; add it to http.readers")

    for method in ("POST", "PUT", "DELETE"):
        assert "only reads" in web.json("/api/valves/press", method=method, status=405)["error"]
    for path, status, words in [
        ("/api/valves/pres", 404, 'no valve is named "pres"'),
        ("/api/valves/%FF%0A/state", 404, 'no valve is named "??"'),
        ("/api/valves/" + "x" * 300, 404, "there is nothing at"),
        ("/api/buses/none/state", 404, "no bus is named"),
        ("/api/slots/9", 404, "no valve is in slot"),
        ("/api/map?slot=9", 404, "no valve is in slot"),
        ("/../plant.yaml", 404, "there is nothing at"),
        ("/api/errors?valves=press", 400, "the only parameters are"),
        ("/api/errors?count=1001", 400, "from 1 to 1000"),
        ("/api/errors?before=-1", 400, "before takes"),
        ("/api/errors.csv?active=maybe", 400, "true or false"),
        ("/api/errors?search=%FF", 400, "UTF-8"),
    ]:
        assert words in web.json(path, status=status)["error"], path

    # Half a request holds up nobody, and a connection serves more than one.
    with socket.create_connection((HOST, web.port)) as half, web.connect() as connection:
        half.sendall(b"GET /api/val")
        for method, size in (("HEAD", 0), ("GET", 15)):
            connection.request(method, "/")
            response = connection.getresponse()
            assert response.read()[:15] == b"<!DOCTYPE html>"[:size]
            assert not response.will_close
            assert "default-src 'self'" in response.headers["Content-Security-Policy"]


def test_the_server_recovers_from_too_many_connections(plant):
    plant.configure([PRESS])
    plant.start_daemon()
    with contextlib.ExitStack() as crowd:
        for source in ("127.0.0.2", "127.0.0.3"):
            for _ in range(32):
                connection = crowd.enter_context(plant.web.connect(source))
                connection.request("GET", "/api/gateway")
                assert connection.getresponse().read()
            if source == "127.0.0.2":
                with pytest.raises(ConnectionError):
                    plant.web.text("/", source=source)
    assert plant.web.json("/api/gateway")["name"] == "test"


def test_a_port_that_is_taken_stops_the_start(plant):
    plant.configure([PRESS])
    with socket.create_server((HOST, plant.web.port)):
        output = run(BIN / "valvegated", "-c", plant.config, status=1)
    assert f"http: cannot listen on {HOST} port {plant.web.port}" in output


def test_the_server_needs_no_other_bridge(plant):
    plant.configure([PRESS], "none")
    sections = json.loads(plant.config.read_text())
    del sections["modbus"], sections["mqtt"]
    plant.config.write_text(json.dumps(sections))
    plant.start_daemon()
    status = plant.web.json("/api/status")
    assert status["gateway"]["modbus_enabled"] is False
    assert status["gateway"]["mqtt_connected"] is None
    assert json.loads(plant.valvectl("--json", "status"))["gateway"]["mqtt_connected"] is None
    assert status["clients"] == []
    assert status["valves"][0]["actual"] == {"position": None, "pressure": None}
    assert ("mqtt_connected",) not in plant.web.metrics()
