"""A client of the daemon's HTTP server."""

import contextlib
import csv
import http.client
import io
import json
import re

from .basics import HOST, PATIENCE_S, ROOT
from .valves import SPOOL

# Names that would be markup, a formula, or the end of a string or a comment, if they could.
AWKWARD_NAMES = ("<script>alert(1)<\\script>", "=1*1", "@a \"b\", 'c' %41 ?&",
                 "Kühler *) {x} (* $N")

# Its values' names give the same identifier, and its units are no better.
AWKWARD_SENSOR = SPOOL.but(name="gauge", type="canopen-sensor", settings={
    "control": "none", "eds": ROOT / "tests/eds/sensor.eds",
    "values": [{"name": '<b>"load"', "object": "0x9130:01", "unit": "=1+1", "scale": 0.01,
                "register_step": 2.5},
               {"name": "B *) load", "object": "0x2000", "unit": "<i>*)", "scale": 0.001,
                "register_step": 0.001}]})

SAMPLE = re.compile(r'(\w+)(?:\{(.*)\})? (\S+)')
LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\["\\n])*)",?')


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text, newline=""), strict=True))


def unescape(text):
    return re.sub(r"\\(.)", lambda found: found[1].replace("n", "\n"), text)


class Web:
    def __init__(self, port):
        self.port = port
        self.address = f"http://{HOST}:{port}/"

    def connect(self, source=HOST):
        return contextlib.closing(
            http.client.HTTPConnection(HOST, self.port, PATIENCE_S, source_address=(source, 0)))

    def text(self, path, status=200, method="GET", source=HOST):
        with self.connect(source) as connection:
            connection.request(method, path)
            response = connection.getresponse()
            body = response.read().decode("utf-8-sig")
        assert response.status == status, body
        return body

    def json(self, path, **options):
        return json.loads(self.text(path, **options))

    def metrics(self):
        """By a tuple of the name, without its prefix, and the labels' values."""
        samples = {}
        for line in self.text("/metrics").splitlines():
            if not line.startswith("#"):
                name, labels, value = SAMPLE.fullmatch(line).groups("")
                assert LABEL.sub("", labels) == "", line
                key = (name.removeprefix("valvegate_"),
                       *(unescape(text) for _, text in LABEL.findall(labels)))
                assert key not in samples
                samples[key] = float(value)
        return samples
