version: 1
name: keys-of-0-3
description: Made up, to use the keys that release 0.3 added
standard: IEEE 802.15.4
supply: 3 V
sleep: 2 µA
radio:
  bit_rate: 250 kbit/s
  framing: 17 B
  largest_payload: 116 B
  ack_frame: 11 B
  output_power: 0 dBm
  transmit: {0 dBm: 10 mA}
  receive: 8 mA
  idle: 100 µA
  sensitivity: -95 dBm
  turnaround: {time: 50 µs, to_transmit: 5 mA, to_receive: 4 mA}
  startup: {time: 1 ms, draw: 1 mA}
  tail: {time: 20 ms, draw: 2 mA}
  release: {time: 1 ms, draw: 6 mA}
  attach: {time: 30 ms, draw: 3 mA}
mcu: {clock: 16 MHz, active: 3 mA, per_operation: 200 µs}
coding:
  any: {per_packet: 100, per_row: 50, per_byte: 10}
