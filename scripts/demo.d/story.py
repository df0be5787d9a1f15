"""What happens in the demo, and the record of whether it really did."""

from plant import DRIVEN, Plant, Valve
from plc import Reading

POSITIONS = [40.0, -25.0, 75.0, 10.0, -60.0, 55.0]
PRESSURES = [120.0, 60.0, 180.0]
TOLERANCE = 1.0
STEP_S = 1.5
FAULT_S = 2.0
STEPS_BETWEEN_FAULTS = 12

VICTIM = next(valve for valve in DRIVEN if valve.name == "boom")
FAULT = "0x3412"
SUPPLY_CLASS = 2


def has_followed(reading: Reading, target: list[float]) -> bool:
    return reading.state == "running" and all(
        actual is not None and abs(actual - wanted) <= TOLERANCE
        for actual, wanted in zip(reading.actual, target)
    )


class Story:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.step = 0
        self.step_began = 0.0
        self.fault_phase = "none"
        self.fault_began = 0.0
        self.next_fault_step = 1
        self.recoveries = 0
        self.steps_followed: dict[Valve, set[int]] = {valve: set() for valve in DRIVEN}
        self.news: list[str] = []

    def targets(self) -> dict[Valve, list[float]]:
        return {
            valve: [
                POSITIONS[(self.step + place) % len(POSITIONS)],
                PRESSURES[(self.step + place) % len(PRESSURES)],
            ]
            for place, valve in enumerate(DRIVEN)
        }

    def resets(self, now: float) -> set[Valve]:
        """The bit goes up and down until the reset has worked, since only its edge counts."""
        is_high = self.fault_phase == "resetting" and int(now * 4) % 2 == 0
        return {VICTIM} if is_high else set()

    def enter(self, phase: str, news: str) -> None:
        self.fault_phase = phase
        self.news.append(news)

    def advance_fault(self, reading: Reading, now: float) -> None:
        name = VICTIM.name
        if self.fault_phase == "none":
            if self.step >= self.next_fault_step and reading.state == "running":
                self.plant.simulate("fault", name, FAULT)
                self.fault_began = now
                self.enter("injected", f"The simulator drops {name}'s supply voltage ({FAULT}).")
        elif self.fault_phase == "injected":
            if reading.state == "fault" and reading.error_class == SUPPLY_CLASS:
                self.enter("seen", f"{name} shows a supply fault and is held safe.")
        elif self.fault_phase == "seen":
            if now - self.fault_began >= FAULT_S:
                self.plant.simulate("clear", name)
                self.enter("resetting", "The supply is back. The PLC sends a reset, off, and run.")
        elif has_followed(reading, self.targets()[VICTIM]):
            self.recoveries += 1
            self.next_fault_step = self.step + STEPS_BETWEEN_FAULTS
            self.enter("none", f"{name} follows again.")

    def advance(self, readings: dict[Valve, Reading], now: float) -> None:
        for valve, target in self.targets().items():
            if has_followed(readings[valve], target):
                self.steps_followed[valve].add(self.step)
        self.advance_fault(readings[VICTIM], now)
        if now - self.step_began >= STEP_S:
            self.step += 1
            self.step_began = now

    def has_shown_all(self) -> bool:
        return not self.laggards() and self.recoveries > 0

    def laggards(self) -> list[str]:
        """Those that have not reached two different set-points."""
        return [valve.name for valve, steps in self.steps_followed.items() if len(steps) < 2]
