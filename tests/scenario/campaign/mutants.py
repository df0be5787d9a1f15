"""Shows that the checker works: takes each rule out of a copy of the source, in several ways.

Run it by `scripts/campaign mutants`. The campaign's seeds must catch each mutant, and the checker
must name the right rule. With --check it builds nothing, and only checks that each mutant still
applies exactly once; ctest runs that.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import namedtuple
from pathlib import Path

from c_source import Mismatch, Source, replace, returns

ROOT = Path(__file__).resolve().parents[3]
PRODUCT = ("valve", "device", "can", "profibus", "daemon", "config")
SEEDS = 2000
SEEDS_PER_RUN = 25

Mutant = namedtuple("Mutant", "name rule changes")


def mutant(rule, what, *changes):
    """`rule` is what the checker must name. Keep the tokens few, so that they last."""
    return Mutant(f"{rule}, {what}", rule, changes)


MUTANTS = [
    mutant("rule 1", "anyone may command",
           replace("rules_apply", "== valve->spec->control", "!= SOURCE_CLI")),
    mutant("rule 1", "parameters may disarm guarding",
           replace("check_write", "PARAMETER_OWNERSHIP", "0")),
    mutant("rule 1", "a device with no owner is set up",
           replace("find_object", "STEP_OWNED", "0")),
    mutant("rule 2", "no off is needed",
           replace("rules_take_command", "rules->armed && rules_is_free_to_move(valve, now_us)",
                   "!valve_is_moving(valve) && rules_state(valve) != STATE_FAULT")),
    mutant("rule 2", "a short off is skipped",
           replace("rules_follow_motion", "!enabled && valve->rules->has_sent", "true"),
           replace("rules_follow_motion", "feedbacks_until_settled == 0", "set != NULL")),
    mutant("rule 2", "lost feedback trips nothing", returns("trip_for_feedback")),
    mutant("rule 2", "a lost confirmation trips nothing",
           replace("rules_follow_motion", "if (!enabled)", "if (false)")),
    mutant("rule 2", "a start may wait through a freeze",
           replace("rules_after_stall", "stall_us >", "false && stall_us >")),
    mutant("rule 3", "commands never expire",
           replace("rules_feed_owner", "at_us +", "true ? NEVER :")),
    mutant("rule 3", "they expire a millisecond late",
           replace("rules_feed_owner", "at_us", "at_us + US_PER_MS")),
    mutant("rule 3", "they expire by the date",
           replace("rules_feed_owner", "at_us",
                   "at_us + later(0, ms_to_us(INT64_C(1700000000000) - clock_wall_ms(0)))")),
    mutant("rule 3", "keep-alives feed a refused command",
           replace("take_from_owner", "&& valve->rules->refusal == REFUSAL_NONE", "")),
    mutant("rule 4", "life guarding is not set",
           replace("steps_guarding",
                   '{"life time factor", {0x100D, 0, 1}, STEP_OWNED, .wanted = life_factor},', "")),
    mutant("rule 4", "it is enabled before guarding is answered",
           replace("has_started", "device->is_operational", "true")),
    mutant("rule 5", "limits are not checked",
           returns("is_within", "fabs(value) <= range.max + 30")),
    mutant("rule 5", "float and hand need no listing",
           replace("command_check", "REFUSAL_MODE_NOT_ALLOWED", "REFUSAL_NONE")),
    mutant("rule 5", "a stop with bad values is refused",
           replace("command_check", "return REFUSAL_NONE;",
                   "return isnan(command->values[0]) ? REFUSAL_VALUE_1 : REFUSAL_NONE;")),
    mutant("rule 6", "faults do not latch",
           replace("rules_latch", "latched = true", "latched |= false")),
    mutant("rule 6", "a restart of the daemon ends the latch",
           replace("init_valve", "inherited.memory.is_latched", "false")),
    mutant("rule 6", "anyone may reset",
           replace("rules_apply", "from_owner || from_technician", "true")),
    mutant("availability", "warnings trip",
           replace("severity_of", "error->kind == ERROR_WARNING", "false")),
    mutant("rule 7", "old values stay",
           replace("valve_status_age", "status->actual[i] = NAN;", "")),
    mutant("rule 7", "only the bus thread blanks them",
           replace("valve_status_age", "now_us - status->feedback_at_us", "0")),
    mutant("rule 8", "a shutdown stops nothing",
           replace("valve_set_close", "rules_halt_all", "if (false) rules_halt_all")),
    mutant("rule 8", "it exits before the safe command is out",
           replace("master_close", "CLOSING_CYCLES", "0")),
    mutant("rule 8", "all-stop stops nothing",
           replace("rules_take_all_stop", "rules_halt_all", "if (false) rules_halt_all")),
    mutant("rule 8", "a restart ends all-stop", replace("plant_create", "all_stop", "0")),
    mutant("device side", "a heartbeat id passes on to the next valve",
           replace("choose_id", "generic_usual_heartbeat_id(valve->address)", "0"),
           returns("consumers_pause")),
    mutant("stop first", "a failed set-up gets no safe command",
           returns("safe_command_begin"),
           replace("device_lose", "safe_command_can_be_guessed(device)", "false"),
           replace("take_status", "MAX_STOP_WRITES", "0")),
    mutant("errors show", "an error hangs on its EMCY",
           replace("plan_poll", "QUIET_POLL_US", "3600 * US_PER_S")),
    mutant("twins", "doubled SDO replies are ignored",
           replace("twin_check_reply", "now_us < check->shared_until_us", "true")),
    mutant("rule 6", "a latch goes by the valve's name",
           returns("device_entry_similarity", "strcmp(a->name, b->name) == 0"),
           returns("leave_latches", "true"),
           returns("latch_possible_matches")),
    mutant("rule 6", "a failed write deletes the latches",
           replace("save_in", "write_notes(file, dir_fd, outcome);",
                   "write_notes(file, dir_fd, outcome);"
                   " if (!outcome->is_saved) { unlinkat(dir_fd, FILE_NAME, 0); return; }")),
    mutant("true status", "a valve with old feedback shows off",
           returns("state_without_feedback", "state")),
]


def read_product(root):
    return Source(file for folder in PRODUCT for file in (root / folder).rglob("*.c"))


def all_apply(source, mutants):
    """Names each mutant that does not apply exactly once."""
    is_good = True
    for name, _, changes in mutants:
        try:
            source.changed(changes)
        except Mismatch as mismatch:
            print(f'bring the mutant "{name}" up to date: {mismatch}', file=sys.stderr)
            is_good = False
    return is_good


def run(*command):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if result.returncode != 0:
        sys.exit(result.stdout + result.stderr)


def play(folder, wanted_rule=None):
    """The seeds that fail, each with the rule that the checker names. Ends at the wanted rule."""
    run("cmake", "--build", folder, "--parallel", 2, "--target", "test_campaign")
    program = folder / "tests/scenario/campaign/test_campaign"
    failures = []
    for first in range(1, SEEDS + 1, SEEDS_PER_RUN):
        result = subprocess.run([program, "seeds", str(first), str(SEEDS_PER_RUN)],
                                capture_output=True, text=True)
        if result.returncode not in (0, 1):
            sys.exit(f"the campaign ended with status {result.returncode}\n{result.stderr}")
        failures += re.findall(r"^seed (\d+) failed: ([^,]+),", result.stdout, re.MULTILINE)
        if any(rule == wanted_rule for _, rule in failures):
            break
    return failures


def is_caught(source, folder, name, rule, changes):
    texts = source.changed(changes)
    for file, text in texts.items():
        file.write_text(text, encoding="utf-8")
    failures = play(folder, rule)
    for file in texts:
        file.write_text(source.texts[file], encoding="utf-8")
    seeds = [seed for seed, named in failures if named == rule]
    outcome = f"caught by seed {seeds[0]}" if seeds else f"NOT CAUGHT {failures[:3]}"
    print(f"{name}: {outcome}", flush=True)
    return bool(seeds)


def main(words):
    if words == ["--check"]:
        return 0 if all_apply(read_product(ROOT), MUTANTS) else 1
    chosen = [each for each in MUTANTS if all(word in each.name for word in words)]
    if not chosen:
        names = "\n".join(f"  {each.name}" for each in MUTANTS)
        print(f"no mutant has all of these words in its name; there are:\n{names}", file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "source"
        folder = Path(scratch) / "build"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("build*", ".git"))
        source = read_product(copy)
        if not all_apply(source, chosen):
            return 1
        run("cmake", "-S", copy, "-B", folder, "-DCMAKE_BUILD_TYPE=Release")
        if play(folder):
            sys.exit("the campaign fails with no rule taken out")
        caught = sum(is_caught(source, folder, *each) for each in chosen)
    print(f"{caught} of {len(chosen)} mutants were caught")
    return 0 if caught == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
