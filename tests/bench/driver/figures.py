"""Statistics, and the lines of the report."""

import math
import statistics
from typing import Any, Sequence

# An interval this close to the period ends at a SYNC that was on time.
ON_TIME = 0.02

Round = dict[str, Any]


def percentile(values: Sequence[float], percent: float) -> float:
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]


def period_errors(arrivals: Sequence[int], period: float) -> list[float]:
    """A skipped cycle is an error of a whole period."""
    return [abs(after - before - period) for before, after in zip(arrivals, arrivals[1:])]


def count_periods(arrivals: Sequence[int], period: float) -> tuple[int, int, int]:
    """The time that they span, the periods in it, and how many of those had no SYNC.

    Periods are counted from one punctual SYNC to the next, so that a late one is no skip.
    """
    errors = period_errors(arrivals, period)
    marks = [i + 1 for i, error in enumerate(errors) if error < ON_TIME * period]
    if len(marks) < 2:
        marks = range(len(arrivals))
    periods = sum(round((arrivals[after] - arrivals[before]) / period)
                  for before, after in zip(marks, marks[1:]))
    return arrivals[marks[-1]] - arrivals[marks[0]], periods, periods - (marks[-1] - marks[0])


def note(text: str) -> None:
    print(f"    {text}", flush=True)


def judge(what: str, figure: str, target: str, is_reached: bool) -> None:
    print(f"  {what}: {figure}; target {target}: {'reached' if is_reached else 'MISSED'}",
          flush=True)


def ratio_text(ratio: float, of_rounds: Sequence[float]) -> str:
    return f"{ratio:.2f}x (rounds {min(of_rounds):.2f} to {max(of_rounds):.2f})"


def compare_times(rounds: Sequence[Round], percent: int, most: float | None) -> None:
    """The percentile of all rounds' samples together, which are in nanoseconds."""
    gateway, baseline = (percentile([sample for one in rounds for sample in one[side]], percent)
                         for side in ("gateway", "baseline"))
    ratios = [percentile(one["gateway"], percent) / percentile(one["baseline"], percent)
              for one in rounds]
    figure = (f"{gateway / 1000:.1f} us beside {baseline / 1000:.1f} us, "
              f"{ratio_text(gateway / baseline, ratios)}")
    if most is None:
        note(f"p{percent}: {figure}")
    else:
        judge(f"p{percent}", figure, f"{most}x or less", gateway / baseline <= most)


def median_ratio(pairs: Sequence[tuple[float, float]]) -> tuple[float, str]:
    ratios = [gateway / baseline for gateway, baseline in pairs]
    return statistics.median(ratios), ratio_text(statistics.median(ratios), ratios)


def medians(pairs: Sequence[tuple[float, float]]) -> list[float]:
    return [statistics.median(side) for side in zip(*pairs)]


def total(rounds: Sequence[Round], key: str) -> int:
    return sum(one[key] for one in rounds)
