"""The measures. docs/performance.md says what each one shows."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from bed import BUILD, ROOT, VALVEBENCH, Bed, BenchError, Plant
from bed import free_port, read_answer, run_job, running
from figures import Round, compare_times, count_periods, judge, median_ratio, medians, note
from figures import period_errors, total

NS_PER_MS = 1000000

# The status blocks of 30 valves.
READ_REGISTERS = 120

# Frames are handed over in microseconds, so a cycle that arrives this soon was already under way.
UNDER_WAY_NS = 200000


@dataclass
class Effort:
    rounds: int
    seconds: float

    def spend(self, bed: Bed) -> list[Round]:
        return [bed.round(self.seconds) for _ in range(self.rounds)]


def require_load(counts: dict[str, int]) -> None:
    """A figure that was taken without a part of its load would flatter the gateway."""
    for name, count in counts.items():
        if count == 0:
            raise BenchError(f"the load had no {name}")


def period(effort: Effort) -> None:
    """Mean SYNC period, beside the set period"""
    for cycle_ms, valves in ((2, 4), (10, 32)):
        with running("sync", Plant(valves, cycle_ms=cycle_ms)) as bed:
            arrivals = bed.round(effort.rounds * effort.seconds / 2)
        period_ns = cycle_ms * NS_PER_MS
        span_ns, periods, skipped = count_periods(arrivals["gateway"], period_ns)
        error = (span_ns / periods / period_ns - 1) * 100
        judge(f"{cycle_ms} ms, {valves} valves",
              f"{span_ns / periods / NS_PER_MS:.6f} ms, {error:+.5f} %",
              "within 0.05 %", abs(error) <= 0.05)
        note(f"{skipped} of {periods} cycles skipped; "
             f"the bare loop skipped {count_periods(arrivals['baseline'], period_ns)[2]}")


def jitter(effort: Effort) -> None:
    """SYNC period error under load, beside a bare timer loop"""
    plant = Plant(32, link=os.environ.get("BENCH_LINK", ""), mqtt_interval_ms=100, has_page=True)
    with running("sync", plant) as bed:
        seconds = effort.rounds * effort.seconds
        load = bed.spawn(VALVEBENCH, "load", bed.ports["modbus"], 16, READ_REGISTERS, seconds + 2,
                         stdout=subprocess.PIPE)
        messages = bed.state_messages()
        rounds = effort.spend(bed)
        messages = bed.state_messages() - messages
        require_load({"MQTT messages": messages, "page updates": bed.page_reads})
        note(f"load, each second: {messages / seconds:.0f} MQTT messages, "
             f"{bed.page_reads / seconds:.1f} page updates, "
             f"{read_answer(load)['reads_per_s']} Modbus reads")
    period_ns = plant.cycle_ms * NS_PER_MS
    skips = {side: sum(count_periods(one[side], period_ns)[2] for one in rounds)
             for side in ("gateway", "baseline")}
    errors = [{side: period_errors(one[side], period_ns) for side in skips} for one in rounds]
    note(f"{sum(len(one['gateway']) for one in rounds)} SYNCs; {skips['gateway']} cycles skipped "
         f"beside {skips['baseline']}; {total(rounds, 'stops')} valves stopped")
    compare_times(errors, 50, 1.25)
    compare_times(errors, 99, 1.25)


def vcan(effort: Effort) -> None:
    """The same on vcan, in a guest whose processor is emulated"""
    command = [ROOT / "tests/kernel/guest", "env", "BENCH_LINK=socketcan:vcan0",
               f"VALVEGATE_BUILD={BUILD}", sys.executable, "-B", Path(__file__).parent, "jitter",
               f"--rounds={effort.rounds}", f"--seconds={effort.seconds}", "--no-headings"]
    environment = {"GUEST_TIMEOUT": str(300 + round(effort.rounds * effort.seconds))}
    if subprocess.run(command, env=environment | dict(os.environ), check=False).returncode != 0:
        raise BenchError("the guest failed")


def compare_with_relay(job: str, valve_type: str, effort: Effort) -> None:
    with running(job, Plant(8, (valve_type,))) as bed:
        rounds = effort.spend(bed)
    note(f"{sum(len(one['gateway']) for one in rounds)} probes each; "
         f"{total(rounds, 'stops')} valves stopped; {total(rounds, 'left_out')} probes left out")
    compare_times(rounds, 50, None)
    compare_times(rounds, 99, 2)


def write(effort: Effort) -> None:
    """Modbus write to frame, beside a bare relay"""
    compare_with_relay("write", "danfoss-pve-ci", effort)
    with running("next-cycle", Plant(8)) as bed:
        one = bed.round(effort.rounds * effort.seconds / 2)
    # Counted from the reply alone, a gateway could pass by being slow to take the write in.
    for start in ("request", "reply"):
        olds = one[f"old_after_{start}"]
        late = sum(old_ns > UNDER_WAY_NS for old_ns in olds)
        judge(f"synchronous valve, from the {start}",
              f"{late} of {len(olds)} writes missed the next cycle", "none", late == 0)
        note(f"an old set-point arrived {max(olds) / 1000:.0f} us after the {start} at the latest")
    note(f"longest way {max(one['gateway']) / NS_PER_MS:.2f} ms; {one['left_out']} probes left out")


def feedback(effort: Effort) -> None:
    """Frame to readable register, beside the same relay"""
    compare_with_relay("feedback", "rexroth-iac-pq", effort)


def reads(effort: Effort) -> None:
    """Modbus reads a second, beside a plain libmodbus server"""
    with running("scale", Plant(32)) as bed:
        for clients in (1, 16):
            plain_port = free_port()
            read_answer(bed.spawn(VALVEBENCH, "plain-server", plain_port, clients,
                                  stdout=subprocess.PIPE))
            pairs = [tuple(run_job("load", port, clients, READ_REGISTERS,
                                   effort.seconds / 10)["reads_per_s"]
                           for port in (bed.ports["modbus"], plain_port))
                     for _ in range(3 * effort.rounds)]
            ratio, text = median_ratio(pairs)
            gateway, plain = medians(pairs)
            figure = f"{gateway:.0f} beside {plain:.0f}, {text}"
            if clients == 1:
                note(f"1 client: {figure}")
            else:
                judge(f"{clients} clients", figure, "1.1x or more", ratio >= 1.1)


def scale_round(valves: int, buses: int, seconds: float) -> Round:
    with running("scale", Plant(valves, buses=buses, cycle_ms=50, mqtt_interval_ms=1000)) as bed:
        bed.round(1)
        before = (time.monotonic(), bed.cpu_seconds(), bed.state_messages())
        one = bed.round(seconds)
        elapsed = time.monotonic() - before[0]
        one["core_percent"] = (bed.cpu_seconds() - before[1]) / elapsed * 100
        one["messages"] = bed.state_messages() - before[2]
        require_load({"MQTT messages": one["messages"], "frames": one["frames"]})
        one["resident_mb"] = bed.peak_resident_mb()
        one["lost"] = one["missing_commands"] + abs(bed.round(0)["unreceived"])
    return one


def scale(effort: Effort) -> None:
    """500 valves on 4 buses, beside 50 on one"""
    large, small = zip(*((scale_round(500, 4, effort.seconds), scale_round(50, 1, effort.seconds))
                         for _ in range((effort.rounds + 1) // 2)))
    seconds = len(large) * effort.seconds
    note(f"each second: {total(large, 'frames') / seconds:.0f} frames, "
         f"{total(large, 'messages') / seconds:.0f} MQTT messages; "
         f"{total(large, 'skipped')} cycles skipped; {total(large, 'stops')} valves stopped")
    lost = total(large, "lost")
    judge("frames lost", f"{lost} of {total(large, 'frames')}", "none", lost == 0)
    cores = [(one["core_percent"], other["core_percent"]) for one, other in zip(large, small)]
    core, small_core = medians(cores)
    judge("share of a core", f"{core:.1f} % beside {small_core:.1f} %", "25 % at most", core <= 25)
    resident, small_resident = (max(one["resident_mb"] for one in side) for side in (large, small))
    judge("peak resident", f"{resident:.1f} MB beside {small_resident:.1f} MB", "24 MB at most",
          resident <= 24)
    ratio, text = median_ratio([(one / 500, other / 50) for one, other in cores])
    judge("processor time for each valve", text, "1.2x or less", ratio <= 1.2)


def startup(_: Effort) -> None:
    """Start to all of 100 valves off, in virtual time, beside the bus time of its frames"""
    for types in (("rexroth-ifb",), ("rexroth-iac-pq", "rexroth-sydfec", "danfoss-pve-ci")):
        with Bed(Plant(100, types, cycle_ms=50)) as bed:
            one = run_job("startup", bed.config)
        ratio = one["took_us"] / one["needed_us"]
        judge(", ".join(types),
              f"{one['took_us'] / 1000:.0f} ms beside {one['needed_us'] / 1000:.0f} ms for "
              f"{one['needed_frames']} frames, {ratio:.2f}x", "2x or less", ratio <= 2)


MEASURES = {measure.__name__: measure
            for measure in (period, jitter, vcan, write, feedback, reads, scale, startup)}
