"""The valves that the tests use, with a command and a fault for each."""

import dataclasses

FIRST_ADDRESSES = {"canopen": 0x10, "j1939": 0x80, "profibus": 0x10}


@dataclasses.dataclass(frozen=True)
class Fault:
    code: str
    error_class: str
    class_number: int
    text: str


@dataclasses.dataclass(frozen=True)
class Valve:
    name: str
    slot: int
    type: str
    values: dict  # what the tests command, in %, bar or l/min
    registers: tuple  # the same, as values 1 and 2 of a command block
    fault: Fault
    bus: int = 0
    protocol: str = "canopen"
    settings: dict = dataclasses.field(default_factory=dict)  # more keys for the configuration

    @property
    def address(self):
        return FIRST_ADDRESSES[self.protocol] + self.slot

    def but(self, **changes):
        return dataclasses.replace(self, **changes)


SPOOL_SENSOR = Fault("0x5236", "sensor", 4, "Spool position sensor failed")

# Quarters of full scale pass through every device's scaling unchanged.
SPOOL = Valve("spool", 1, "rexroth-ifb", {"position": -50.0}, (-5000, 0), SPOOL_SENSOR)
PRESS = Valve("press", 2, "rexroth-iac-pq", {"position": 25.0, "pressure": 120.0}, (2500, 1200),
              Fault("0x8382", "overpressure", 6, "Shut down for overpressure"))
FEED = Valve("feed", 3, "rexroth-iac-flow", {"flow": 40.5, "pressure": 80.0}, (405, 800),
             Fault("0x3422", "supply", 2, "Control voltage too low"))
AXIS = Valve("axis", 4, "rexroth-iac-axis", {"position": 75.0}, (7500, 0),
             Fault("0x8301", "control", 5, "Position not reached"))
PUMP = Valve("pump", 5, "rexroth-sydfec", {"swivel": 50.0, "pressure": 105.0}, (5000, 1050),
             Fault("0x4200", "temperature", 3, "Housing hotter than about 95 °C"))
BOOM = Valve("boom", 6, "danfoss-pve-ci", {"position": -25.0}, (-2500, 0),
             Fault("0x3412", "supply", 2, "Supply voltage too low"))

EVERY_TYPE = (SPOOL, PRESS, FEED, AXIS, PUMP, BOOM)
FAMILIES = (PRESS, PUMP, BOOM)

BUCKET = Valve("bucket", 7, "danfoss-pve-ci", {"position": -50.0}, (-5000, 0),
               Fault("0x040273", "supply", 2, "Supply voltage too low"), protocol="j1939")
HITCH = Valve("hitch", 8, "isobus-valve", {"position": 40.0}, (4000, 0),
              Fault("0xE7F000", "control", 5, "Parameter 520192: the mechanism does not respond"),
              protocol="j1939")

# One valve of each family, for the stories that every protocol must pass alike.
FAMILIES_BY_PROTOCOL = {"canopen": FAMILIES, "j1939": (BUCKET, HITCH)}
