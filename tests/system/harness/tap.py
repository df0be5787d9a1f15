"""Another station on the bus, played by python-can."""

import can

from .basics import PATIENCE_S


class Tap:
    """Frames are written as candump prints them: "210#0F000010"."""

    def __init__(self, link):
        kind, place = link.split(":", 1)
        if kind == "socketcan":
            self.bus = can.Bus(interface="socketcan", channel=place)
        else:
            self.bus = can.Bus(interface="slcan", channel=place.replace("tcp:", "socket:"),
                               sleep_after_open=0)

    def close(self):
        self.bus.shutdown()

    def send(self, text):
        identifier, data = text.split("#")
        self.bus.send(can.Message(arbitration_id=int(identifier, 16), data=bytes.fromhex(data),
                                  is_extended_id=len(identifier) > 3))

    def read_until(self, last):
        """The frames since the last call, up to and with `last`."""
        frames = []
        started = None
        while last not in frames[-1:]:
            message = self.bus.recv(PATIENCE_S)
            assert message, f"the bus fell silent before {last}, after {frames[-20:]}"
            started = started or message.timestamp
            assert message.timestamp - started < PATIENCE_S, f"no {last} in {frames[-20:]}"
            data = "R" if message.is_remote_frame else message.data.hex().upper()
            frames.append(f"{message.arbitration_id:03X}#{data}")
        return frames
