"""Shows the plant: redrawn in place on a terminal, and else as a table now and then."""

import os
import shutil
import sys

from plant import BIN, SPARE_MODBUS, SPARE_MQTT, Plant, Valve, slot_of
from plc import BLOCK_SIZE, COMMAND_BLOCKS, STATUS_BLOCKS, Reading

HALF_BAR = 10
TABLE_PERIOD_S = 3.0
ROW = "{:<13}{:<17}{:<6}{:<9}{:>18}{:>18}  {}"


def hints(plant: Plant) -> list[str]:
    mbpoll = f"mbpoll -0 -1 -p {plant.modbus_port}"
    block = COMMAND_BLOCKS + BLOCK_SIZE * (slot_of(SPARE_MODBUS) - 1)
    publish = (f"mosquitto_pub -p {plant.mqtt_port}"
               f" -t valvegate/demo/valve/{SPARE_MQTT.name}/set -m")
    programs = os.path.relpath(BIN)
    return [
        f"The status page is at http://127.0.0.1:{plant.http_port}/",
        "",
        "Try these in another terminal. A valve starts with off and then run; "
        "yours run for 10 s a command.",
        f"  {mbpoll} -r {STATUS_BLOCKS} -c {BLOCK_SIZE} 127.0.0.1",
        f"  {mbpoll} -r {block} 127.0.0.1 0 0 && {mbpoll} -r {block} 127.0.0.1 1 2500",
        f"  mosquitto_sub -p {plant.mqtt_port} -v -t 'valvegate/demo/#'",
        f"  {publish} '{{\"mode\":\"off\"}}'",
        f"  {publish} '{{\"mode\":\"run\",\"position\":25}}'",
        f"  {programs}/valvectl -s {plant.socket} errors",
        f"  {programs}/valvesim -c {plant.config} power {SPARE_MODBUS.name} cycle",
        "",
    ]


def numbers(valve: Valve, values: list[float] | list[float | None]) -> str:
    return " ".join(
        "-" if value is None else f"{value:.0f} {unit}" for value, unit in zip(values, valve.units)
    )


def gauge(value: float | None) -> str:
    length = min(round(abs(value or 0) / 100 * HALF_BAR), HALF_BAR)
    if (value or 0) < 0:
        return ("#" * length).rjust(HALF_BAR) + "|"
    return " " * HALF_BAR + "|" + "#" * length


def table(readings: dict[Valve, Reading]) -> list[str]:
    lines = [ROW.format("VALVE", "TYPE", "BUS", "STATE", "COMMAND", "ACTUAL", "")]
    for valve, reading in readings.items():
        command = numbers(valve, reading.command) if valve.control == "modbus" else ""
        lines.append(ROW.format(valve.name, valve.type, valve.bus, reading.state, command,
                                numbers(valve, reading.actual), gauge(reading.actual[0])))
    return [line.rstrip() for line in lines]


class Screen:
    def __init__(self) -> None:
        self.lines_drawn = 0
        self.news_shown = 0
        self.next_table = 1.0

    def redraw(self, lines: list[str]) -> None:
        width = shutil.get_terminal_size().columns - 1
        up = f"\r\x1b[{self.lines_drawn}A" if self.lines_drawn else ""
        print(up + "".join(f"{line[:width]}\x1b[K\n" for line in lines), end="", flush=True)
        self.lines_drawn = len(lines)

    def show(self, readings: dict[Valve, Reading], news: list[str], now: float) -> None:
        if sys.stdout.isatty():
            self.redraw(table(readings) + ["", news[-1] if news else "Ctrl-C ends the demo."])
            return
        for line in news[self.news_shown:]:
            print(line, flush=True)
        self.news_shown = len(news)
        if now >= self.next_table:
            self.next_table = now + TABLE_PERIOD_S
            print("\n".join(["", *table(readings), ""]), flush=True)
