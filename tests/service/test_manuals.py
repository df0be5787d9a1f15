"""The man pages and the bash completion say what the programs do."""

import re

import pytest

from harness.basics import BIN, ROOT, run, wait_until

MANUALS = {"valvegated": "valvegated.8", "valvectl": "valvectl.1", "valvesim": "valvesim.1"}

# Long forms that --help leaves out for room.
UNLISTED = {"valvectl": {"--count"}}

COMPLETE = """
source "$0"
COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
"_${1##*/}" "$1"
printf '%s\\n' "${COMPREPLY[@]}"
"""


def manual(name):
    return (ROOT / "man" / name).read_text().replace("\\-", "-")


def long_options(text):
    return set(re.findall(r"--[a-z][a-z-]*", text))


def commands_in_help(text):
    return set(re.findall(r"^  ([a-z][a-z-]*)(?: |$)", text, re.MULTILINE))


def entries(text):
    """The first word of each entry in a man page's lists."""
    return set(re.findall(r"^\.TP\n\.BR? ([a-z][a-z_-]*)", text, re.MULTILINE))


def complete(program, *words):
    output = run("bash", "-c", COMPLETE, ROOT / "completion/valvegate.bash", program, *words)
    return set(output.splitlines()) - {""}


@pytest.mark.parametrize("program", MANUALS)
def test_the_manual_has_what_help_has(program):
    usage = run(BIN / program, "--help")
    text = manual(MANUALS[program])
    assert long_options(text) == long_options(usage) | UNLISTED.get(program, set())
    assert entries(text) == commands_in_help(usage)


@pytest.mark.parametrize("program", MANUALS)
def test_the_completion_has_what_help_has(program):
    usage = run(BIN / program, "--help")
    commands = commands_in_help(usage)
    options = complete(program, "-").union(*(complete(program, word, "-") for word in commands))
    assert options == long_options(usage) | UNLISTED.get(program, set())
    assert complete(program, "") - options == commands


def test_the_manual_has_every_key():
    tables = "".join(path.read_text() for path in ROOT.glob("config/*.c")
                     if path.name != "backup.c")
    keys = set(re.findall(r'^    \[[A-Z_]+\] = \{"([a-z_]+)"', tables, re.MULTILINE))
    assert {"bitrate", "slot", "broker"} <= keys
    text = manual("valvegate.yaml.5")
    assert keys - entries(text) - set(re.findall(r"^\.SS (\w+)", text, re.MULTILINE)) == set()


def test_completion_skips_the_values_of_options():
    assert complete("valvectl", "-s", "status", "rel") == {"release"}
    assert complete("valvectl", "watch", "--seconds", "") == set()
    assert complete("valvesim", "-c", "plant.yaml", "power", "boom", "c") == {"cycle"}


def test_completion_offers_the_valves(daemons):
    daemon = daemons.start("one", valves=["boom", "left arm", "a$(date)"])
    socket = daemon.log_path.with_name("control.sock")
    # The completion gives a daemon only a second, which a busy machine can miss.
    wait_until(lambda: complete(BIN / "valvectl", "-s", socket, "reset", ""),
               {"boom", "left\\ arm", "a\\$\\(date\\)"})
