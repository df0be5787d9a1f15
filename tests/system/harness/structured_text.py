"""Runs the part of IEC 61131-3 Structured Text that `valvectl map` writes, as a PLC would."""

import copy
import re
import types

COMMENT = re.compile(r"\(\*.*?\*\)", re.DOTALL)
DECLARATION = re.compile(r"(\w+) : ([^;]+?)(?: := ([^;]+))?;")
CALL = re.compile(r"(\w+)\((.*)\)")
ZEROS = {"BOOL": False, "WORD": 0, "INT": 0, "REAL": 0.0, "TIME": 0.0}

# AND and OR become & and |, which suit BOOL and WORD alike. The export brackets its comparisons.
SPELLINGS = [
    (r"16#", "0x"), (r"T#(\d+)ms", r"(\1 / 1000)"), (r"T#(\d+)s", r"\1"), (r" = ", " == "),
    (r"<>", "!="), (r"\bNOT ([\w.]+)", r"(not \1)"), (r"\bAND\b", "&"), (r"\bOR\b", "|"),
]


def real_to_int(value):
    """Out of range, it wraps as it does on many PLCs."""
    return (round(value) + 0x8000) % 0x10000 - 0x8000


STANDARD = {
    "TRUE": True, "FALSE": False, "ABS": abs, "INT_TO_REAL": float, "REAL_TO_INT": real_to_int,
    "WORD_TO_INT": real_to_int, "INT_TO_WORD": lambda value: value & 0xFFFF,
    "SHR": lambda value, bits: value >> bits, "SEL": lambda which, *values: values[which],
    "copy": copy.copy,
}


def expression(text):
    for pattern, spelling in SPELLINGS:
        text = re.sub(pattern, spelling, text)
    return text


def translate(body):
    lines = []
    depth = 0
    for statement in re.split(r";|(?<= THEN)", " ".join(body.split()))[:-1]:
        statement = statement.strip()
        indent = " " * depth
        if statement.startswith("IF "):
            lines.append(f"{indent}if {expression(statement[3:-5])}:")
            depth += 1
        elif statement == "END_IF":
            depth -= 1
        elif call := CALL.fullmatch(statement):
            lines.append(f"{indent}{call[1]}({expression(call[2]).replace(':=', '=')})")
        else:
            target, value = statement.split(" := ")
            lines.append(f"{indent}{target} = copy({expression(value)})")
    return compile("\n".join(lines), "the export", "exec")


class Timer:
    """TON, or TP if it `pulses`."""

    def __init__(self, plc, pulses):
        self.plc = plc
        self.pulses = pulses
        self.was_on = False
        self.rose_at = None
        self.Q = False

    def __call__(self, IN, PT):
        if IN and not self.was_on and not (self.pulses and self.Q):
            self.rose_at = self.plc.now
        self.was_on = IN
        is_timing = self.rose_at is not None and self.plc.now - self.rose_at < PT
        self.Q = is_timing if self.pulses else IN and not is_timing


class Instance(types.SimpleNamespace):
    """Of a structure or a function block."""

    def __call__(self, **inputs):
        assert set(inputs) <= set(vars(self))
        vars(self).update(inputs)
        before = set(vars(self))
        exec(self.code, dict(STANDARD), vars(self))
        assert set(vars(self)) == before, "a variable is not declared"


class Plc:
    """Its time, `now`, is in seconds and moves only when a test moves it."""

    def __init__(self, source):
        self.now = 0.0
        source = COMMENT.sub("", source)
        self.arrays = {name: range(int(first), int(last) + 1) for name, first, last in
                       re.findall(r"TYPE (\w+) : ARRAY\[(\d+)\.\.(\d+)\] OF WORD;", source)}
        self.units = {name: (members, "") for name, members in
                      re.findall(r"TYPE (\w+) :\s+STRUCT(.*?)END_STRUCT", source, re.DOTALL)}
        for name, text in re.findall(r"^FUNCTION_BLOCK (\w+)(.*?)END_FUNCTION_BLOCK", source,
                                     re.DOTALL | re.MULTILINE):
            members, _, body = text.rpartition("END_VAR")
            self.units[name] = (members, body)

    def new(self, kind):
        if kind in ZEROS:
            return ZEROS[kind]
        if kind in ("TON", "TP"):
            return Timer(self, pulses=kind == "TP")
        if kind in self.arrays:
            return dict.fromkeys(self.arrays[kind], 0)
        members, body = self.units[kind]
        return Instance(code=translate(body), **{
            name: eval(expression(initial), dict(STANDARD)) if initial else self.new(member_kind)
            for name, member_kind, initial in DECLARATION.findall(members)})
