"""The exported function blocks: against the daemon, and against registers in virtual time."""

import collections
import json
import math
import re

import pytest

from harness.basics import BIN, ROOT, run, wait_until
from harness.plant import near
from harness.structured_text import DECLARATION, Plc
from harness.valves import BOOM, PRESS
from harness.web import AWKWARD_NAMES

READY, RUNNING, TRIPPED, OFF, OFFLINE, REFUSED = 0x4002, 0x0003, 0x0004, 0x0002, 0x0000, 0x2000
SCAN_S = 0.1

# Reserved words of IEC 61131-3. Every identifier of a valve has an underscore, as most of these do.
KEYWORDS = """
    ANY_BIT ANY_CHAR ANY_CHARS ANY_DATE ANY_DERIVED ANY_DURATION ANY_ELEMENTARY ANY_INT
    ANY_MAGNITUDE ANY_NUM ANY_REAL ANY_SIGNED ANY_STRING ANY_UNSIGNED DATE_AND_TIME DAY_OF_WEEK
    END_ACTION END_CASE END_CLASS END_CONFIGURATION END_FOR END_FUNCTION END_FUNCTION_BLOCK END_IF
    END_INTERFACE END_METHOD END_NAMESPACE END_PROGRAM END_REPEAT END_RESOURCE END_STEP END_STRUCT
    END_TRANSITION END_TYPE END_VAR END_WHILE FUNCTION_BLOCK F_EDGE F_TRIG INITIAL_STEP INT_TO_TIME
    IS_VALID NON_RETAIN READ_ONLY READ_WRITE REF_TO R_EDGE R_TRIG TIME_OF_DAY VAR_ACCESS VAR_CONFIG
    VAR_EXTERNAL VAR_GLOBAL VAR_INPUT VAR_IN_OUT VAR_OUTPUT VAR_TEMP AT IF NOT TON TYPE WORD
""".split()


def export(config):
    return run(BIN / "valvectl", "map", "-c", config, "--format", "st")


def test_the_blocks_drive_the_plant(plant):
    plant.start([PRESS, BOOM])
    plc = Plc(export(plant.config))
    block = plc.new("VG_Plant")

    def scan():
        [alive] = plant.registers.read(1)
        words = plant.registers.read(min(block.StatusRegisters), len(block.StatusRegisters))
        block(Alive=alive, StatusRegisters=dict(zip(block.StatusRegisters, words)), LinkTimeout=60)
        plant.registers.write(min(block.CommandRegisters), block.CommandRegisters.values())
        plc.now += SCAN_S
        return block

    press, boom = block.press_request, block.boom_request
    press.Value1, press.Value2, boom.Value1 = 25.0, 120.0, -25.0
    wait_until(lambda: scan().press_feedback.Ready and block.boom_feedback.Ready)
    press.Run = boom.Run = True
    wait_until(lambda: [scan().press_feedback.Actual1, block.press_feedback.Actual2,
                        block.boom_feedback.Actual1], near([25, 120, -25]))
    plant.wait_until_moved()

    plant.valvesim("fault", "boom", BOOM.fault.code)
    wait_until(lambda: (scan().boom_feedback.Fault, block.boom_feedback.ErrorClass,
                        block.boom_feedback.TripReason), (True, BOOM.fault.class_number, 4))
    plant.valvesim("clear", "boom")
    boom.ResetFault = True
    wait_until(lambda: scan().boom_feedback.Ready)
    assert block.boom_feedback.Blocked and block.press_feedback.Running
    press.Run = False
    scan()
    plant.assert_held(starts=1)


class Bench:
    """One VG_Valve, whose status word the test makes up."""

    def __init__(self):
        self.plc = Plc(export(ROOT / "config/examples/valvegate.yaml"))
        self.block = self.plc.new("VG_Valve")
        self.request = self.block.Request

    def scan(self, status, is_linked=True, count=1, **request):
        """Returns the command word."""
        vars(self.request).update(request)
        self.block.Inputs.status = status
        for _ in range(count):
            self.block(Alive=self.block.Alive + is_linked)
            self.plc.now += SCAN_S
        return self.block.Outputs.command

    def start(self):
        assert self.scan(READY, count=2, Run=False) == 0
        assert self.scan(READY, Run=True) == 1
        assert self.scan(OFF) == 1
        assert self.scan(RUNNING) == 1

    def assert_needs_an_edge(self):
        assert self.scan(READY, count=3) == 0
        assert self.block.Feedback.Blocked
        self.start()


def test_only_an_edge_on_a_ready_valve_starts_it():
    bench = Bench()
    assert bench.scan(READY, count=3, Run=True) == 0
    bench.assert_needs_an_edge()
    assert bench.scan(RUNNING, Run=False) == 0
    assert bench.scan(OFF, Run=True) == 0
    bench.assert_needs_an_edge()


def test_nothing_starts_again_by_itself():
    bench = Bench()
    bench.start()
    for status in (TRIPPED, OFFLINE, OFF, READY, RUNNING | REFUSED):
        assert bench.scan(status) == 0
        bench.assert_needs_an_edge()
    assert bench.scan(RUNNING, is_linked=False, count=12) == 0
    assert not (bench.block.Feedback.Running or bench.block.Feedback.Valid1)
    bench.assert_needs_an_edge()


def test_a_start_does_not_wait_for_the_connection():
    bench = Bench()
    bench.scan(READY, count=2)
    bench.scan(READY, is_linked=False, count=12)
    assert bench.scan(READY, is_linked=False, Run=True) == 0
    bench.assert_needs_an_edge()


@pytest.mark.parametrize("value", [680.36, -700.0, math.nan])
def test_a_value_that_fits_no_register_stops_the_valve(value):
    bench = Bench()
    bench.start()
    assert bench.scan(RUNNING, Value1=value) == 0
    assert bench.block.Feedback.Refused
    bench.request.Value1 = 25.0
    bench.assert_needs_an_edge()


def test_an_old_value_is_not_valid():
    bench = Bench()
    bench.block.Inputs.actual_1, bench.block.Inputs.actual_2 = -32768, -32767
    bench.scan(OFF, count=2)
    feedback = bench.block.Feedback
    assert (feedback.Valid1, feedback.Actual1) == (False, 0)
    assert (feedback.Valid2, feedback.Actual2) == (True, -3276.7)


def test_names_stay_in_their_comments(plant):
    plant.configure([BOOM.but(name=name, slot=slot) for slot, name in enumerate(AWKWARD_NAMES, 1)])
    source = export(plant.config)
    assert source.isascii()
    literals = re.findall(r"^\(\* '([^'*{}]*)', slot \d, [^*]* \*\)$", source, re.MULTILINE)
    names = [re.sub(r"\$(..)", lambda found: chr(int(found[1], 16)), literal)
             .encode("latin-1").decode() for literal in literals]
    assert names == list(AWKWARD_NAMES)
    block = Plc(source).new("VG_Plant")
    block()
    assert not block.Kuehler_x_N_feedback.Linked


def identifiers_with(plant, names):
    """The export's types, the tags, and the variables of VG_Plant."""
    plant.configure([BOOM.but(name=name, slot=slot) for slot, name in enumerate(names, 1)])
    plc = Plc(export(plant.config))
    tags = json.loads(run(BIN / "valvectl", "--json", "map", "-c", plant.config))
    variables = [name for name, _, _ in DECLARATION.findall(plc.units["VG_Plant"][0])]
    assert sum(name.endswith("_valve") for name in variables) == len(names)
    return [*plc.units, *plc.arrays, *(tag["name"] for tag in tags), *variables]


def test_no_name_gives_an_identifier_that_is_illegal_or_taken(plant):
    words = [*KEYWORDS, *identifiers_with(plant, ["a"])]
    starts = sorted({word[:part.end()].lower() for word in words
                     for part in re.finditer(r"[^_]+", word)})
    spellings = ["VG", "(vg)", "v-g", "slot1 vg", "End.", "a-b", "a_b", "A  B", "a__b", "_a", "a_",
                 "a", "_", "__", "1", "ä" * 32, "ä" * 31 + "ae", "a" * 64, "a" * 63 + "b"]
    for names in spellings, *(starts[first:first + 90] for first in range(0, len(starts), 90)):
        found = [word.upper() for word in identifiers_with(plant, names)]
        assert [word for word in found if not re.fullmatch(r"[A-Z](_?[A-Z0-9])*", word)] == []
        counts = collections.Counter([*found, *KEYWORDS])
        assert [word for word, count in counts.items() if count > 1] == []

    found = identifiers_with(plant, ["vg", "End", "vg 1"])
    assert {"slot1_vg_valve", "slot2_End_type", "vg_1_valve"} <= set(found)
