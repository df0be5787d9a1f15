"""`cmake --install`, from the build that is being tested."""

import re

from harness.basics import BIN, run


def install(destination, prefix):
    run("env", f"DESTDIR={destination}", "cmake", "--install", BIN.parent, "--prefix", prefix)


def command_in_unit(prefix):
    lines = (prefix / "lib/systemd/system/valvegate.service").read_text().splitlines()
    return [line for line in lines if line.startswith("ExecStart=")]


def test_a_configuration_is_never_overwritten(tmp_path):
    install(tmp_path, "/usr")
    assert command_in_unit(tmp_path / "usr") == [
        "ExecStart=/usr/bin/valvegated -c /etc/valvegate/valvegate.yaml"]
    config = tmp_path / "etc/valvegate/valvegate.yaml"
    assert "drives nothing" in config.read_text()
    config.write_text("modbus:\n")
    install(tmp_path, "/usr")
    assert config.read_text() == "modbus:\n"


def test_an_odd_prefix_is_quoted_in_the_unit(tmp_path):
    install(tmp_path, "/opt/press 100%/")
    assert command_in_unit(tmp_path / "opt/press 100%") == [
        'ExecStart="/opt/press 100%%/bin/valvegated" '
        '-c "/opt/press 100%%/etc/valvegate/valvegate.yaml"']


def test_the_installed_pages_have_no_dead_links(tmp_path):
    install(tmp_path, "/usr")
    links = [(page.name, page.parent / target)
             for page in (tmp_path / "usr/share/doc/valvegate").rglob("*.md")
             for target in re.findall(r"\]\(([^):#]+)[)#]", page.read_text())]
    assert len(links) > 20
    assert [link for link in links if not link[1].exists()] == []
