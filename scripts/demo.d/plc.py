"""What a PLC program does with the registers. See docs/modbus.md."""

import dataclasses
import struct

from pymodbus.client import ModbusTcpClient

from plant import DRIVEN, VALVES, DemoError, Valve

COMMAND_BLOCKS = 1000
STATUS_BLOCKS = 3000
BLOCK_SIZE = 4
OFF = 0
RUN = 1
RESET = 0x100
READY = 1 << 14
NO_VALUE = -32768

STATES = ["offline", "starting", "off", "running", "tripped", "fault", "service", "monitoring"]
STEPS_PER_UNIT = {"%": 100, "bar": 10, "l/min": 10}


@dataclasses.dataclass
class Reading:
    state: str
    ready: bool
    command: list[float]
    actual: list[float | None]
    error_class: int


def signed(register: int) -> int:
    return int(struct.unpack("h", struct.pack("H", register))[0])


def values_in(valve: Valve, block: list[int]) -> list[float | None]:
    numbers = [signed(register) for register in block[1:3]]
    return [
        None if number == NO_VALUE else number / STEPS_PER_UNIT[unit]
        for number, unit in zip(numbers, valve.units)
    ]


class Plc:
    def __init__(self, port: int) -> None:
        self.client = ModbusTcpClient("127.0.0.1", port=port)
        self.modes = dict.fromkeys(DRIVEN, OFF)

    def read_blocks(self, start: int) -> list[list[int]]:
        reply = self.client.read_holding_registers(start, BLOCK_SIZE * len(VALVES), slave=1)
        if reply.isError():
            raise DemoError(f"a Modbus read has failed: {reply}")
        registers = reply.registers
        return [registers[at:at + BLOCK_SIZE] for at in range(0, len(registers), BLOCK_SIZE)]

    def read(self) -> dict[Valve, Reading]:
        blocks = zip(VALVES, self.read_blocks(COMMAND_BLOCKS), self.read_blocks(STATUS_BLOCKS))
        return {
            valve: Reading(
                state=STATES[status[0] & 0xF],
                ready=bool(status[0] & READY),
                command=[value or 0.0 for value in values_in(valve, command)],
                actual=values_in(valve, status),
                error_class=status[3] & 0xFF,
            )
            for valve, command, status in blocks
        }

    def next_mode(self, valve: Valve, reading: Reading) -> int:
        """Off, wait for ready, run. A real program would wait for an operator after a trip."""
        if reading.ready:
            self.modes[valve] = RUN
        elif reading.state not in ("off", "running"):
            self.modes[valve] = OFF
        return self.modes[valve]

    def write(self, readings: dict[Valve, Reading], targets: dict[Valve, list[float]],
              resets: set[Valve]) -> None:
        registers = []
        for valve in DRIVEN:
            block = [self.next_mode(valve, readings[valve]), 0, 0, 0]
            if valve in resets:
                block[0] |= RESET
            for place, (value, unit) in enumerate(zip(targets[valve], valve.units), start=1):
                block[place] = round(value * STEPS_PER_UNIT[unit]) & 0xFFFF
            registers += block
        reply = self.client.write_registers(COMMAND_BLOCKS, registers, slave=1)
        if reply.isError():
            raise DemoError(f"a Modbus write has failed: {reply}")
