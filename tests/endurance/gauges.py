"""What the kernel says about a running program."""

import os
import pathlib


def _field(program, file, name):
    for line in pathlib.Path(f"/proc/{program.process.pid}/{file}").read_text().splitlines():
        if line.startswith(f"{name}:"):
            return int(line.split()[1])
    raise KeyError(name)


def resident_kib(program):
    return _field(program, "status", "VmRSS")


def private_kib(program):
    """Heap, stacks and data: what a leak adds to. The kernel may drop and reload the rest."""
    return _field(program, "status", "RssAnon")


def allocated_kib(program):
    """The same, with what has been allocated and not yet touched."""
    return _field(program, "status", "VmData")


def threads(program):
    return _field(program, "status", "Threads")


def descriptors(program):
    return len(os.listdir(f"/proc/{program.process.pid}/fd"))


def bytes_to_disk(program):
    """In whole pages, as the block layer gets them. It stays 0 on a tmpfs."""
    return _field(program, "io", "write_bytes")
