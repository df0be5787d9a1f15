"""The system tests' round trips, with the service on vcan."""

from test_round_trip import (  # noqa: F401
    test_a_fault_arrives_everywhere,
    test_mosquitto_clients_drive_every_type,
    test_pymodbus_drives_every_type,
)
