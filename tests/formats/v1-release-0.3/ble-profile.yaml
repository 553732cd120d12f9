version: 1
name: for-ble
extends: profile.yaml
standard: Bluetooth LE 1M
radio: {bit_rate: 1 Mbit/s, framing: 10 B, ack_frame: 10 B, largest_payload: 251 B}
