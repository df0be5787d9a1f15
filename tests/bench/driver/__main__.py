"""Takes each measure beside its baseline, and prints the ratio.

The status is 0 if every measure could be taken, whether or not it reached its target.
"""

import argparse
import os
import platform
import re
import signal
import subprocess
import sys
from pathlib import Path

from bed import BenchError
from measures import MEASURES, Effort


def parse_arguments() -> argparse.Namespace:
    names = "\n".join(f"  {name:10}{measure.__doc__}" for name, measure in MEASURES.items())
    parser = argparse.ArgumentParser(
        prog="scripts/bench", description=__doc__, epilog=f"measures:\n{names}",
        formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: every measure")
    parser.add_argument("--rounds", type=int, default=6, help="default: 6")
    parser.add_argument("--seconds", type=float, default=10, help="of a round; default: 10")
    parser.add_argument("--no-headings", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in MEASURES:
            parser.error(f"no measure is called {name}; there are {', '.join(MEASURES)}")
    if arguments.rounds < 1 or not 1 <= arguments.seconds <= 300 / arguments.rounds:
        parser.error("take one round of a second at least, and 300 seconds in all at most")
    return arguments


def describe_machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    is_refused = subprocess.run(["chrt", "-f", "41", "true"], capture_output=True).returncode
    return (f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
            f"Linux {platform.release()}, load {os.getloadavg()[0]:.1f}, "
            f"{'without' if is_refused else 'with'} real-time priority")


def main() -> int:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if not arguments.no_headings:
        print(describe_machine(), flush=True)
    status = 0
    for name in arguments.names or MEASURES:
        if not arguments.no_headings:
            print(f"{name}: {MEASURES[name].__doc__}", flush=True)
        try:
            MEASURES[name](Effort(arguments.rounds, arguments.seconds))
        except (BenchError, OSError) as error:
            print(f"  not taken: {error}", flush=True)
            status = 1
    return status


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(130)
