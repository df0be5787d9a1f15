"""A CANopen node apart from valvesim: an SDO server for any bytes, with a heartbeat."""

import struct
import threading

import can

NO_SUCH_OBJECT = 0x06020000
HEARTBEAT_S = 0.05
OPERATIONAL = 5


class Node:
    """`objects` has the bytes of each (index, sub), or the number of the abort that it gives."""

    def __init__(self, tap, node_id, objects):
        self.bus = tap.bus
        self.node_id = node_id
        self.objects = objects
        self.announced = {}  # a size that is not the true one, or None for no size
        self.key = None
        self.buffer = b""
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def close(self):
        self.closing.set()
        self.thread.join()

    def send(self, base, data):
        self.bus.send(can.Message(arbitration_id=base + self.node_id, data=data,
                                  is_extended_id=False))

    def serve(self):
        while not self.closing.is_set():
            message = self.bus.recv(HEARTBEAT_S)
            if message and message.arbitration_id == 0x600 + self.node_id:
                if reply := self.answer(bytes(message.data)):
                    self.send(0x580, reply.ljust(8, b"\0"))
            else:
                self.send(0x700, [OPERATIONAL])

    def answer(self, request):
        specifier, toggle = request[0] >> 5, request[0] & 0x10
        if specifier == 0:
            self.buffer += request[1:8 - (request[0] >> 1 & 7)]
            if request[0] & 1:
                self.objects[self.key] = self.buffer
            return bytes([0x20 | toggle])
        if specifier == 3:
            part, self.buffer = self.buffer[:7], self.buffer[7:]
            return bytes([toggle | (7 - len(part)) << 1 | (not self.buffer)]) + part
        return self.initiate(request) if specifier in (1, 2) else None

    def initiate(self, request):
        address = request[1:4]
        self.key = struct.unpack("<HB", address)
        held = self.objects.get(self.key, NO_SUCH_OBJECT)
        if isinstance(held, int):
            return b"\x80" + address + struct.pack("<I", held)
        if request[0] >> 5 == 1:
            self.buffer = b""
            if request[0] & 2:
                self.objects[self.key] = request[4:8 - (request[0] >> 2 & 3)]
            return b"\x60" + address
        if len(held) <= 4:
            return bytes([0x43 | (4 - len(held)) << 2]) + address + held
        self.buffer = held
        size = self.announced.get(self.key, len(held))
        return b"\x40" + address if size is None else b"\x41" + address + struct.pack("<I", size)
