# valvegate's configuration. As shipped, it opens no bus and no network port, and drives nothing.
# To switch a line on, remove the # at its start. `man valvegate.yaml` describes every key.
#
# After a change, check the file, and then restart. A restart stops every valve that is running.
#
#   sudo valvegated -c /etc/valvegate/valvegate.yaml --check
#   sudo systemctl restart valvegate

gateway:
#  name: press-1                    # in MQTT topics; default: the host name
  history_events: 100000            # how many error events are kept

#buses:
#  - name: main
#    protocol: canopen              # or j1939, or profibus
#    link: socketcan:can0           # or slcan:/dev/ttyACM0, or slcan:tcp://HOST:PORT
#    bitrate: 250000                # what the devices are set to

#valves:
#  - name: boom
#    slot: 1                        # its place in the Modbus registers
#    type: danfoss-pve-ci
#    address: 0x10                  # the node id
#    control: modbus                # the one owner: modbus, mqtt, sparkplug, or none to only watch it
#    command_timeout_ms: 500        # it trips when its owner is silent for this long
#    limits: {position: [-80, 80]}  # a command beyond them is refused

#modbus:
#  listen: 0.0.0.0:502
#  writers: [127.0.0.1]             # who may move valves: add the PLC's address

#mqtt:
#  broker: tcp://127.0.0.1:1883     # ssl:// for TLS

#http:                              # the status page
#  listen: 127.0.0.1:8080           # 0.0.0.0:8080 opens it to other machines
