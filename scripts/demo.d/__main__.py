"""Runs a simulated plant, and moves its valves through Modbus TCP as a PLC would."""

import argparse
import math
import signal
import sys
import time

from plant import DRIVEN, DemoError, Plant, running_plant
from plc import Plc
from screen import Screen, hints
from story import Story

SCAN_S = 0.05

# A short run, or one on a busy machine, gets this long to finish its story.
GRACE_S = 20


class Interruption:
    """Notes a signal, so that the clean-up is never broken off by a second one."""

    def __init__(self) -> None:
        self.has_come = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self.note)

    def note(self, *_: object) -> None:
        self.has_come = True


def positive(text: str) -> float:
    seconds = float(text)
    if not seconds > 0:
        raise argparse.ArgumentTypeError("give a number above 0")
    return seconds


def play(plant: Plant, seconds: float, interruption: Interruption) -> Story:
    plc = Plc(plant.modbus_port)
    story = Story(plant)
    screen = Screen()
    began = time.monotonic()
    while not interruption.has_come:
        now = time.monotonic() - began
        if now >= seconds + (0 if story.has_shown_all() else GRACE_S):
            break
        plant.check_processes()
        readings = plc.read()
        story.advance(readings, now)
        plc.write(readings, story.targets(), story.resets(now))
        screen.show(readings, story.news, now)
        time.sleep(SCAN_S)
    return story


def judge(plant: Plant, story: Story) -> None:
    log = plant.log_of("valvegated")
    if story.laggards():
        raise DemoError(f"these valves did not follow: {', '.join(story.laggards())}\n{log}")
    if story.recoveries == 0:
        raise DemoError(f"the fault was not seen, or the valve did not recover\n{log}")
    if not plant.state_on_mqtt(DRIVEN[0]):
        raise DemoError(f"no state has reached the broker\n{log}")
    print(f"All {len(DRIVEN)} valves followed their commands, and one recovered from a fault.")


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("--seconds", type=positive, default=math.inf, metavar="N",
                        help="end after N seconds, or once the fault has been shown if that is "
                             "later; the status is 0 only if the valves followed")
    seconds = parser.parse_args().seconds
    interruption = Interruption()
    try:
        with running_plant() as plant:
            print("\n".join(hints(plant)), flush=True)
            story = play(plant, seconds, interruption)
            if seconds != math.inf:
                judge(plant, story)
    except DemoError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
