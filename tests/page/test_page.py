"""The status page, in Chromium."""

import re
import urllib.parse

import pytest

from browser import DESKTOP, PHONE
from harness.basics import BIN, ROOT, Program, run, wait_until
from harness.valves import BOOM, SPOOL
from harness.web import AWKWARD_NAMES, AWKWARD_SENSOR, Web, read_csv

VIEWS = ("valves", "valves/1", "history", "connections", "registers/1")

# How many heights the trend's darkest line, the actual value, has reached.
TREND_HEIGHTS = """
const canvas = document.querySelector("canvas");
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
const heights = new Set();
for (let i = 0; i < data.length; i += 4) {
    if (data[i + 3] > 200 && data[i] < 50) heights.add(Math.floor(i / 4 / canvas.width));
}
return heights.size;
"""

# The texts in the list that are cut off, or that a state's badge covers.
HIDDEN_VALUES = """
const values = document.querySelectorAll("a.valve .command, a.valve .actual");
return Array.from(values).filter((value) => {
    const badge = value.closest("a").querySelector(".state").getBoundingClientRect();
    return value.offsetParent !== null && (value.scrollWidth > value.clientWidth ||
        badge.right > value.getBoundingClientRect().left);
}).map((value) => value.textContent);
"""

# The daemon's bus thread cannot be stopped alone, so its answers are changed on their way.
STOP_THE_ALIVE_COUNTER = """
const fetchTruly = window.fetch;
window.fetch = async (...request) => {
    const text = await (await fetchTruly(...request)).text();
    return new Response(text.replace(/"alive":\\d+/, '"alive":0'));
};
"""


@pytest.fixture
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    program = Program(tmp_path / "demo.log", "/usr/bin/python3", "-B", "scripts/demo.d")
    try:
        program.start("valvesim -c")
        yield program
    finally:
        program.finish()


def has_lost_the_daemon(browser):
    return "No contact with the gateway" in "".join(browser.texts("#banners p"))


def go(browser, view):
    browser.script("location.hash = arguments[0];", view)
    wait_until(browser.find(f"#{view.partition('/')[0]}-view").is_displayed)


def assert_fits_a_phone(browser):
    browser.resize(PHONE)
    for view in VIEWS:
        go(browser, view)
        if view.startswith("registers"):
            wait_until(lambda: len(browser.texts("#register-rows tr")) > 0)
        assert not browser.overflows(), view
    browser.resize(DESKTOP)


def test_the_page_follows_the_demo(browser, demo):
    address = re.search(r"The status page is at (\S+)", demo.log())[1]
    config = re.search(r"valvesim -c (\S+)", demo.log())[1]
    browser.open(address + "#valves/1")

    # A value moves.
    seen = set()
    wait_until(lambda: seen.add(browser.in_row("feed", ".actual")) or
               len(seen & {"40.0 %", "-25.0 %", "75.0 %", "10.0 %", "-60.0 %", "55.0 %"}) >= 2)
    wait_until(lambda: browser.script(TREND_HEIGHTS) > 20)
    wait_until(lambda: browser.in_row("yours-mqtt", ".why"), "Waits for the first off from mqtt")

    # A fault appears.
    run(BIN / "valvesim", "-c", config, "fault", "yours-modbus", SPOOL.fault.code)
    wait_until(lambda: browser.in_row("yours-modbus", ".why"), f"{SPOOL.fault.text}; needs a reset")
    assert browser.in_row("yours-modbus", ".state") == "fault"
    assert "yours-modbus" in browser.texts(".valve b")[:2]
    browser.row("yours-modbus").click()
    wait_until(lambda: browser.texts("#detail-errors li"), [f"fault {SPOOL.fault.text} (0x5236)"])

    go(browser, "history")
    browser.find("#history-search").send_keys("spool")
    wait_until(lambda: browser.texts("#history-rows td")[1:],
               ["yours-modbus", "fault, active", SPOOL.fault.text, "sensor", "0x5236"])
    link = urllib.parse.urlsplit(browser.find("#history-csv").get_property("href"))
    assert link.query == "search=spool"
    [row] = read_csv(Web(link.port).text(f"{link.path}?{link.query}"))
    assert row["text"] == SPOOL.fault.text

    go(browser, "connections")
    assert browser.texts("#buses h3")[:2] == ["main", "iso"]
    assert browser.texts("#client-rows td")[:2] == ["127.0.0.1", "write"]
    go(browser, "registers/2")
    wait_until(lambda: browser.texts("#register-rows td")[:3], ["1004", "401005", "clamp_command"])
    go(browser, "registers/0")
    wait_until(lambda: browser.texts("#register-rows td:first-child")[-2:], ["900", "901"])
    loaded = browser.script("return performance.getEntriesByType('resource').map((e) => e.name);")
    assert loaded and all(name.startswith(address) for name in loaded)
    assert_fits_a_phone(browser)

    # The daemon goes away.
    go(browser, "valves")
    demo.stop()
    wait_until(lambda: has_lost_the_daemon(browser))
    assert set(browser.texts(".valve .state")) == {"unknown"}
    assert set(browser.texts(".valve .actual, .valve .command, figcaption b")) == {"–"}


def test_names_stay_text_and_a_frozen_daemon_is_noticed(browser, plant):
    names = [*AWKWARD_NAMES, "<img src=x onerror=alert(1)>", "..", "W" * 64]
    plant.start([BOOM.but(name=name, slot=slot) for slot, name in enumerate(names, 1)])
    plant.raise_faults()
    browser.open(plant.web.address + "#valves/6")
    wait_until(lambda: browser.texts(".valve .state"), ["fault"] * len(names))
    assert browser.texts(".valve b") == names
    wait_until(lambda: "danfoss-pve-ci" in browser.texts("#detail-facts dd"))
    go(browser, "history")
    wait_until(lambda: set(browser.texts("#history-rows td:nth-child(2)")), set(names))
    assert browser.texts("#attention") == [str(len(names))]
    go(browser, "history/3")
    wait_until(lambda: set(browser.texts("#history-rows td:nth-child(2)")), {names[2]})
    assert_fits_a_phone(browser)
    assert browser.script("return document.querySelectorAll('body script, body img').length;") == 0

    plant.valvectl("stop")
    wait_until(lambda: browser.texts("#banners p"), ["All-stop holds, set through valvectl."])
    plant.daemon.freeze()
    wait_until(lambda: has_lost_the_daemon(browser))
    plant.daemon.thaw()
    wait_until(lambda: has_lost_the_daemon(browser), False)

    browser.script(STOP_THE_ALIVE_COUNTER)
    wait_until(lambda: "bus loop stands still" in "".join(browser.texts("#banners p")))
    go(browser, "valves")
    assert set(browser.texts(".valve .state")) == {"unknown"}


def test_what_a_device_says_stays_text(browser, plant):
    markup = "<img src=x onerror=alert(1)>"
    eds = plant.folder / "sensor.eds"
    eds.write_text(AWKWARD_SENSOR.settings["eds"].read_text().replace("Example transducer", markup))
    plant.start([AWKWARD_SENSOR.but(settings={**AWKWARD_SENSOR.settings, "eds": eds})])
    plant.valvesim("analog", "gauge", "187.5", "-0.034")
    browser.open(plant.web.address + "#valves/1")
    wait_until(lambda: browser.texts(".valve .actual"), ["187.5 =1+1", "-0.034 <i>*)"])
    assert browser.texts("figcaption span") == ['<b>"load", =1+1', "B *) load, <i>*)"]
    wait_until(lambda: markup in "".join(browser.texts("#detail-facts dd")))

    plant.valvesim("analog", "gauge", "-1234.56", "-0.034")
    wait_until(lambda: browser.texts(".valve .actual")[0], "-1234.56 =1+1")
    assert browser.script(HIDDEN_VALUES) == []


def test_a_long_state_leaves_the_values_in_sight_on_a_phone(browser, plant):
    owner = plant.start([BOOM], "mqtt")
    owner.start()
    owner.fall_silent()
    owner.command(BOOM.but(values={"position": 120}), "run")
    browser.open(plant.web.address, PHONE)
    wait_until(lambda: browser.texts(".valve .state"), ["running, warning"])
    assert browser.script(HIDDEN_VALUES) == []


def test_500_valves_after_a_restart(browser, plant):
    plant.configure([SPOOL])
    plant.start_daemon()
    browser.open(plant.web.address, PHONE)
    wait_until(lambda: browser.texts("#tally button"), ["1 valve", "1 offline"])
    plant.daemon.stop()

    valves = [SPOOL.but(name=f"roll-{slot}", slot=slot, bus=(slot - 1) // 50,
                        settings={"address": slot % 50 + 1}) for slot in range(1, 501)]
    plant.configure(valves, links=[plant.hub() for _ in range(10)])
    plant.start_daemon()
    wait_until(lambda: browser.texts("#tally button"), ["500 valves", "500 offline"])
    browser.find("#valve-search").send_keys("roll-500")
    wait_until(lambda: browser.texts(".valve b"), ["roll-500"])
    browser.row("roll-500").click()
    wait_until(lambda: browser.texts("#detail-name"), ["roll-500"])
    assert browser.texts("#detail-why")[0].startswith("Bus bus9 is down")
    assert_fits_a_phone(browser)
