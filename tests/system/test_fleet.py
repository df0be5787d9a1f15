"""Many gateways on few brokers, with the ACL that docs/fleet.md gives."""

import contextlib
import re

import paho.mqtt.client

from harness.basics import HOST, PATIENCE_S, ROOT, run, wait_until
from harness.broker import Dashboard
from harness.valves import BOOM, PUMP


def test_it_fails_over_with_its_prefix_and_client_id(plant):
    spare = plant.add_broker()
    brokers = [f"tcp://{HOST}:{broker.port}" for broker in (plant.broker, spare)]
    plant.configure([BOOM], "mqtt",
                    mqtt={"broker": brokers, "topic_prefix": "works/süd", "client_id": "gw 7"})
    plant.broker.start()
    spare.start()
    plant.start_simulator()
    plant.start_daemon()
    plant.daemon.wait_for_log(f"mqtt: connected to {HOST} port {plant.broker.port}")
    plant.broker.kill()

    with contextlib.closing(Dashboard(spare.port, "works/süd/test/")) as plant.dashboard:
        plant.wait_for_status("online")
        owner = plant.new_owner("mqtt", [BOOM])
        owner.start()
        owner.fall_silent()
    assert spare.log().count(" as gw 7 ") == 1


def test_the_documented_acl_allows_what_it_should_and_no_more(plant):
    page = (ROOT / "docs/fleet.md").read_text()
    (plant.folder / "acl").write_text(re.search(r"```\n(# Each gateway.*?)```", page, re.S)[1])
    (plant.folder / "secret").write_text("secret")
    passwords = plant.folder / "passwords"
    passwords.touch()
    for user in "test", "other", "dashboard", "scada":
        run("mosquitto_passwd", "-b", passwords, user, "secret")
    port = plant.broker.add_listener(f"password_file {passwords}", f"acl_file {plant.folder}/acl")
    login = {"broker": f"tcp://{HOST}:{port}", "username": "test", "password_file": "secret"}
    plant.configure([BOOM, PUMP.but(settings={"control": "sparkplug"})], "mqtt", mqtt=login,
                    sparkplug={**login, "primary_host": "scada"})
    plant.start_broker()
    plant.start_simulator()
    plant.start_daemon()
    dashboard, host = plant.dashboard, plant.host

    def publish(user, topic, payload):
        client = paho.mqtt.client.Client()
        client.username_pw_set(user, "secret")
        client.connect(HOST, port)
        client.loop_start()
        client.publish(topic, payload, qos=1, retain="STATE" in topic).wait_for_publish(PATIENCE_S)
        client.disconnect()
        client.loop_stop()

    publish("scada", "spBv1.0/STATE/scada", '{"online": true, "timestamp": 1}')
    plant.wait_for_status("online")
    wait_until(lambda: [host.tag(name, "state") for name in ("boom", "pump")], ["off", "off"])
    assert len(set(re.findall(r" as (valvegate-test-\w{8}) ", plant.broker.log()))) == 2
    for number, user in enumerate(["dashboard", "other", "test", "scada"]):
        for leaf in "set", "parameter/request":
            publish(user, f"valvegate/test/valve/boom/{leaf}", f'{{"id": "{user}"}}')
        publish(user, "spBv1.0/plant/DCMD/test/pump", host.codec.encode((user, number)))
    publish("other", "valvegate/test/status", "offline")
    publish("scada", "spBv1.0/plant/NCMD/test", host.codec.encode(("Node Control/Rebirth", True)))

    wait_until(lambda: len(host.heard("DBIRTH")), 4)
    assert host.tag("pump", "refusal/total") == 1 and "scada" in host.tag("pump", "refusal/text")
    for leaf in "result", "parameter/reply":
        wait_until(lambda: [one["id"] for one in dashboard.heard(f"valve/boom/{leaf}")], ["scada"])
    assert dashboard.heard("status") == ["online"]
    plant.valvesim("fault", "boom", BOOM.fault.code)
    for leaf in "info", "state", "event", "history":
        wait_until(lambda: bool(dashboard.heard(f"valve/boom/{leaf}")))
    wait_until(lambda: bool(dashboard.heard("bus/bus0/state")))
    plant.daemon.kill()
    plant.wait_for_status("offline")
    wait_until(lambda: len(host.heard("NDEATH")), 1)
