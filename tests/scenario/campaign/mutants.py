"""Shows that the checker works: takes each rule out of a copy of the source, in several ways.

Run it by `scripts/campaign mutants`. The campaign's seeds must catch each mutant, and the checker
must name the right rule.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
PRODUCT = ("valve", "device", "can", "profibus", "daemon", "config")
SEEDS = 2000

# What the checker must name, what is taken out, a line of the product, and what replaces it.
# More such pairs may follow.
MUTANTS = [
    ("rule 1", "anyone may command",
     "is_owned(valve) && request->way == valve->spec->control",
     "is_owned(valve) && request->way != WAY_CLI"),
    ("rule 1", "parameters may disarm guarding",
     "(flags & PARAMETER_OWNERSHIP) != 0 && valve->spec->control != WAY_NONE", "false"),
    ("rule 1", "a device with no owner is set up",
     "(step->flags & STEP_OWNED) != 0 && setup->spec->control == WAY_NONE", "false"),
    ("rule 2", "no off is needed",
     "bool may_start = valve->armed && rules_is_free_to_move(valve, now_us);",
     "bool may_start = !is_moving(valve) && rules_state(valve) != STATE_FAULT;"),
    ("rule 2", "a short off is skipped",
     "!enabled && valve->has_sent && valve->feedbacks_until_settled == 0", "true"),
    ("rule 2", "lost feedback trips nothing",
     "        rules_trip_for_feedback(valve, now_us);", ""),
    ("rule 2", "a lost confirmation trips nothing", "        if (!enabled) {", "if (false) {"),
    ("rule 2", "a start may wait through a freeze",
     "stall_us > later(ms_to_us(valve->spec->command_timeout_ms), BACKLOG_US)", "false"),
    ("rule 3", "commands never expire",
     "valve->owner.expires_us = at_us + ms_to_us(valve->spec->command_timeout_ms);",
     "valve->owner.expires_us = NEVER;"),
    ("rule 3", "they expire a millisecond late",
     "at_us + ms_to_us(valve->spec->command_timeout_ms);",
     "at_us + ms_to_us(valve->spec->command_timeout_ms + 1);"),
    ("rule 3", "they expire by the date",
     "at_us + ms_to_us(valve->spec->command_timeout_ms);",
     "at_us + ms_to_us(valve->spec->command_timeout_ms)"
     " + later(0, ms_to_us(INT64_C(1700000000000) - clock_wall_ms(0)));"),
    ("rule 3", "keep-alives feed a refused command",
     "request->kind == REQUEST_KEEP_ALIVE && valve->refusal == REFUSAL_NONE",
     "request->kind == REQUEST_KEEP_ALIVE"),
    ("rule 4", "life guarding is not set",
     '{"life time factor", {0x100D, 0, 1}, STEP_OWNED, .wanted = life_factor},', ""),
    ("rule 4", "it is enabled before guarding is answered",
     "needs_no_proof || device->is_operational", "true"),
    ("rule 5", "limits are not checked",
     "return value >= range.min && value <= range.max;", "return fabs(value) <= range.max + 30;"),
    ("rule 5", "float and hand need no listing",
     "return allowed ? REFUSAL_NONE : REFUSAL_MODE_NOT_ALLOWED;", "return REFUSAL_NONE;"),
    ("rule 5", "a stop with bad values is refused",
     "    if (mode_is_stop(command->mode)) {\n        return REFUSAL_NONE;",
     "if (mode_is_stop(command->mode)) { return isnan(command->values[0]) ? 3 : 0;"),
    ("rule 6", "faults do not latch", "    valve->latched = true;", ""),
    ("rule 6", "a restart of the daemon ends the latch",
     "inherited.memory.is_latched && is_owned(valve)", "false"),
    ("rule 6", "anyone may reset",
     "(from_owner || from_technician) && rules_state(valve) == STATE_FAULT",
     "rules_state(valve) == STATE_FAULT"),
    ("availability", "warnings trip",
     "error->kind == ERROR_WARNING ? SEVERITY_WARNING : SEVERITY_FAULT", "SEVERITY_FAULT"),
    ("rule 7", "old values stay", "        status->actual[i] = NAN;", ""),
    ("rule 7", "only the bus thread blanks them",
     "now_us - status->feedback_at_us < status->feedback_life_us",
     "status->feedback_life_us > 0"),
    ("rule 8", "a shutdown stops nothing",
     'halt_all(group, TRIP_STOPPED, "The gateway was shut down", now_us);', ""),
    ("rule 8", "it exits before the safe command is out",
     "master->cycles_to_close = CLOSING_CYCLES;", ""),
    ("rule 8", "all-stop stops nothing", "    halt_all(group, TRIP_STOPPED, why, now_us);", ""),
    ("rule 8", "a restart ends all-stop",
     "valve_group_create(image, all_stop, now_us)", "valve_group_create(image, 0, now_us)"),
    ("device side", "a heartbeat id passes on to the next valve",
     "uint8_t id = generic_usual_heartbeat_id(valve->address);", "uint8_t id = 0;",
     "setup->pause_until_us = setup->run_began_us + ms_to_us(wait_ms + wait_ms / 4);", ""),
    ("stop first", "a failed set-up gets no safe command",
     "    device->is_commanded = true;\n"
     "    node_command_unstarted(device->node, &device->setup.ids,"
     " device->family->max_command_gap_us);", "",
     "device->is_commanded || safe_command_can_be_guessed(device)", "device->is_commanded",
     "#define MAX_STOP_WRITES 3", "#define MAX_STOP_WRITES 0"),
    ("errors show", "an error hangs on its EMCY",
     "valve_has_device_errors(list->valve) ? ERROR_POLL_US : QUIET_POLL_US;",
     "valve_has_device_errors(list->valve) ? ERROR_POLL_US : 3600 * US_PER_S;"),
    ("twins", "doubled SDO replies are ignored",
     "check->is_doubled || now_us < check->shared_until_us", "true"),
    ("rule 6", "a latch goes by the valve's name",
     "    unsigned likeness = 0;\n", "unsigned likeness = 0; return strcmp(a->name, b->name) == 0;",
     "note->memory.is_latched && note->memory.serial != 0 &&", "false &&",
     "!old->note.memory.is_latched || has_own_serial(notes, old)", "true"),
    ("rule 6", "a failed write deletes the latches",
     "    write_notes(file, dir_fd, outcome);\n",
     "write_notes(file, dir_fd, outcome);"
     " if (!outcome->is_saved) { unlinkat(dir_fd, FILE_NAME, 0); return; }"),
    ("true status", "a valve with old feedback shows off",
     "return needs_feedback ? STATE_OFFLINE : state;", "return state;"),
]


def run(*command):
    return subprocess.run([str(word) for word in command], capture_output=True, text=True)


def build(folder):
    result = run("cmake", "--build", folder, "--parallel", 2, "--target", "test_campaign")
    if result.returncode != 0:
        sys.exit(result.stdout + result.stderr)


def play(folder):
    """The seeds that fail, each with the rule that the checker names."""
    build(folder)
    result = run(folder / "tests/scenario/campaign/test_campaign", "seeds", 1, SEEDS)
    if result.returncode not in (0, 1):
        sys.exit(f"the campaign ended with status {result.returncode}\n{result.stderr}")
    return re.findall(r"^seed (\d+) failed: ([^,]+),", result.stdout, re.MULTILINE)


def find(source, line):
    files = [file for folder in PRODUCT for file in (source / folder).rglob("*.c")]
    places = [file for file in files for _ in range(file.read_text().count(line))]
    if len(places) != 1:
        sys.exit(f"the source has this {len(places)} times; bring the mutant up to date:\n{line}")
    return places[0]


def changes_of(mutant):
    return zip(mutant[2::2], mutant[3::2])


def is_caught(source, folder, mutant):
    rule, what = mutant[:2]
    originals = {}
    for line, replacement in changes_of(mutant):
        file = find(source, line)
        originals.setdefault(file, file.read_text())
        file.write_text(file.read_text().replace(line, replacement))
    failures = play(folder)
    for file, original in originals.items():
        file.write_text(original)
    seeds = [seed for seed, named in failures if named == rule]
    outcome = f"caught by seed {seeds[0]}" if seeds else f"NOT CAUGHT {failures[:3]}"
    print(f"{rule}, {what}: {outcome}", flush=True)
    return bool(seeds)


def main(words):
    chosen = [mutant for mutant in MUTANTS if all(word in f"{mutant[:2]}" for word in words)]
    if not chosen:
        names = "\n".join(f"  {rule}, {what}" for rule, what, *_ in MUTANTS)
        print(f"no mutant has all of these words in its name; there are:\n{names}", file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "source"
        folder = Path(scratch) / "build"
        shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns("build*", ".git"))
        for mutant in chosen:
            for line, _ in changes_of(mutant):
                find(source, line)
        run("cmake", "-S", source, "-B", folder, "-DCMAKE_BUILD_TYPE=Release").check_returncode()
        if play(folder):
            sys.exit("the campaign fails with no rule taken out")
        caught = sum(is_caught(source, folder, mutant) for mutant in chosen)
    print(f"{caught} of {len(chosen)} mutants were caught")
    return 0 if caught == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
