# A press with two valves and a pump on one CAN bus. A PLC commands two of them over Modbus TCP, and
# a dashboard reads all three over MQTT. docs/configuration.md describes every key.
#
# Check a file with: valvegated -c FILE --check

gateway:
  name: press-1                    # in MQTT topics; default: the host name
  state_dir: /var/lib/valvegate    # the error history, and what else outlasts a restart
  socket: /run/valvegate/control.sock

buses:
  - name: main
    protocol: canopen
    link: socketcan:can0           # or slcan:/dev/ttyACM0, or slcan:tcp://HOST:PORT
    bitrate: 250000                # what the devices are set to
    cycle_ms: 10
    guard_ms: 100                  # a device is lost after guard_ms x life_factor
    life_factor: 3

valves:
  - name: boom
    slot: 1                        # its place in the Modbus registers
    type: danfoss-pve-ci
    bus: main                      # may be left out while there is only one
    address: 0x10                  # the node id; 16 is the same
    control: modbus                # the one owner: modbus, mqtt, sparkplug or none
    command_timeout_ms: 500        # it trips when its owner is silent for this long
    limits: {position: [-80, 80]}  # a command beyond them is refused
    modes: [float]                 # float and hand pass by the limits, so they must be listed

  - name: pump
    slot: 2
    type: rexroth-sydfec
    address: 2
    control: modbus
    limits:
      swivel: [0, 100]
      pressure: [0, 212.5]
    warnings: [0xFF01]             # codes that trip nothing; this one: stopped motor or jammed spool

  - name: Kühler
    slot: 3
    type: rexroth-ifb
    address: 3
    control: none                  # runs from its analog input, and is only watched
    invert: true                   # swaps the sign of its position

modbus:                            # leave a section out to switch it off
  listen: 0.0.0.0:502
  word_order: high-first
  writers: [192.0.2.10]            # replaces the default, which is this machine only
  readers: [192.0.2.0/24]          # default: anyone who can connect

mqtt:
  broker: tcp://127.0.0.1:1883     # ssl:// for TLS
  interval_ms: 100
  # username: press-1
  # password_file: mqtt-password   # a relative path starts at this file's folder
  # ca_file: ca.pem
  # cert_file: press-1.pem
  # key_file: press-1.key

http:                              # the status page, its API and /metrics
  listen: 127.0.0.1:8080           # 0.0.0.0:8080 opens it to other machines
  # readers: [192.0.2.0/24]        # default: anyone who can connect
