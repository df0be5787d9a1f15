"""TLS and passwords. The gateway gets a listener of its own, and the dashboard an open one."""

import pytest

from harness.authority import Authority
from harness.basics import HOST, run
from harness.valves import BOOM

MQTT_CONNECTED_BIT = 1
THIS_HOST = f"IP:{HOST}"


@pytest.fixture
def authority(plant):
    return Authority(plant.folder, "authority")


def tls_listener(plant, authority, made_out_to, *lines):
    cert, key = authority.issue("broker", made_out_to)
    return plant.broker.add_listener("allow_anonymous true", f"cafile {authority.cert}",
                                     f"certfile {cert}", f"keyfile {key}", *lines)


def assert_connects(plant, **mqtt):
    plant.start([BOOM], "mqtt", mqtt=mqtt)
    assert plant.dashboard.ask("boom", {"mode": "off", "id": 1}) == {"id": 1, "ok": True}


def assert_refused(plant, complaint, **mqtt):
    plant.configure([BOOM], "mqtt", mqtt=mqtt)
    plant.start_broker()
    plant.start_daemon()
    plant.daemon.wait_for_log(complaint)
    plant.broker.wait_for_log(f"on port {mqtt['broker'].split(':')[-1]}", count=3)
    assert plant.daemon.log().count(complaint) == 1
    assert plant.registers.read(7)[0] & MQTT_CONNECTED_BIT == 0
    assert plant.dashboard.heard("valve/boom/state") == []


@pytest.mark.parametrize("host, made_out_to", [("localhost", "DNS:localhost"), (HOST, THIS_HOST)])
def test_a_good_certificate(plant, authority, host, made_out_to):
    port = tls_listener(plant, authority, made_out_to)
    assert_connects(plant, broker=f"ssl://{host}:{port}", ca_file=authority.cert)


@pytest.mark.parametrize("host", ["localhost", HOST])
def test_a_certificate_for_another_host(plant, authority, host):
    port = tls_listener(plant, authority, "DNS:other.invalid")
    assert_refused(plant, "its certificate is made out to that host name",
                   broker=f"ssl://{host}:{port}", ca_file=authority.cert)


def test_an_unknown_authority(plant, authority):
    port = tls_listener(plant, authority, THIS_HOST)
    assert_refused(plant, "certificate verify failed", broker=f"ssl://{HOST}:{port}",
                   ca_file=Authority(plant.folder, "another").cert)


def test_without_a_ca_file_only_the_systems_authorities_count(plant, authority):
    port = tls_listener(plant, authority, THIS_HOST)
    assert_refused(plant, "certificate verify failed", broker=f"ssl://{HOST}:{port}")


def test_a_client_certificate(plant, authority):
    port = tls_listener(plant, authority, THIS_HOST, "require_certificate true")
    cert, key = authority.issue("gateway", "DNS:gateway.invalid")
    assert_connects(plant, broker=f"ssl://{HOST}:{port}", ca_file=authority.cert, cert_file=cert,
                    key_file=key)


def test_a_missing_client_certificate(plant, authority):
    port = tls_listener(plant, authority, THIS_HOST, "require_certificate true")
    assert_refused(plant, "cert_file", broker=f"ssl://{HOST}:{port}", ca_file=authority.cert)


def login(plant, password):
    accounts = plant.folder / "accounts"
    run("mosquitto_passwd", "-b", "-c", accounts, "gateway", "geheim wört")
    (plant.folder / "password").write_text(password + "\r\n")
    port = plant.broker.add_listener("allow_anonymous false", f"password_file {accounts}")
    return {"broker": f"tcp://{HOST}:{port}", "username": "gateway", "password_file": "password"}


def test_the_right_password(plant):
    assert_connects(plant, **login(plant, "geheim wört"))


def test_a_wrong_password(plant):
    assert_refused(plant, "check username and password_file", **login(plant, "mistyped"))
    assert "mistyped" not in plant.daemon.log()
