version: 1
description: Nordic nRF24L01+ at 2 Mbit/s, with an assumed Cortex-M4 host
standard: Enhanced ShockBurst
notes:
  - The host's sleep current is not included.
sources:
  NRF24: Nordic Semiconductor, nRF24L01+ Preliminary Product Specification 1.0, pp. 1, 14 and 23
  COUNT: "instruction counts of the C coder on an emulated Cortex-M4 (arm-none-eabi-gcc 12.2.1), fitted over 4 to 64 rows of 10 to 245 B. Assumed: 1 cycle an instruction, 1 more for each register loaded or stored, 2 more for a taken branch, no wait states"
supply: {value: 3.0 V, kind: datasheet, source: NRF24}
sleep: {value: 0.9 µA, kind: datasheet, source: "NRF24, power down"}
radio:
  bit_rate: {value: 2 Mbit/s, kind: datasheet, source: NRF24}
  framing: {value: 73 bit, kind: derived, source: "NRF24: 1 B preamble, 5 B address, 9 bit control, 2 B CRC"}
  largest_payload: {value: 32 B, kind: datasheet, source: NRF24}
  ack_frame: {value: 73 bit, kind: derived, source: "NRF24: a frame without payload"}
  output_power: 0 dBm
  transmit:
    0 dBm: {value: 11.3 mA, kind: datasheet, source: NRF24}
    -6 dBm: {value: 9.0 mA, kind: datasheet, source: NRF24}
    -12 dBm: {value: 7.5 mA, kind: datasheet, source: NRF24}
    -18 dBm: {value: 7.0 mA, kind: datasheet, source: NRF24}
  receive: {value: 13.5 mA, kind: datasheet, source: NRF24}
  sensitivity: {value: -82 dBm, kind: datasheet, source: "NRF24 p. 16"}
  idle: {value: 26 µA, kind: datasheet, source: "NRF24, standby-I"}
  turnaround:
    time: {value: 130 µs, kind: datasheet, source: NRF24}
    to_transmit: {value: 8.0 mA, kind: datasheet, source: NRF24}
    to_receive: {value: 8.9 mA, kind: datasheet, source: NRF24}
  startup:
    time: {value: 1.5 ms, kind: datasheet, source: NRF24}
    draw: {value: 400 µA, kind: datasheet, source: NRF24}
mcu:
  clock: {value: 64 MHz, kind: assumption, source: a Cortex-M4 host like the nRF52840}
  active: {value: 9.6 mW, kind: assumption, source: "a Cortex-M4 host like the nRF52840, 3.2 mA at 3.0 V"}
  per_operation: {value: 100 µs, kind: assumption, source: "33 B over SPI at 4 MHz, and an interrupt"}
coding:
  2:
    per_packet: {value: 353, kind: derived, source: "COUNT: 1.58 cycles an instruction assumed; fit error 2.5 % rms, 4.2 % at most"}
    per_row: {value: 19.2, kind: derived, source: "COUNT: 1.58 cycles an instruction assumed; fit error 2.5 % rms, 4.2 % at most"}
    per_byte: {value: 0.591, kind: derived, source: "COUNT: 1.58 cycles an instruction assumed; fit error 2.5 % rms, 4.2 % at most"}
    per_output_byte: {value: 3.14, kind: derived, source: "COUNT: 1.58 cycles an instruction assumed; fit error 2.5 % rms, 4.2 % at most"}
  16:
    per_packet: {value: 382, kind: derived, source: "COUNT: 1.48 cycles an instruction assumed; fit error 2.4 % rms, 4.3 % at most"}
    per_row: {value: 79.7, kind: derived, source: "COUNT: 1.48 cycles an instruction assumed; fit error 2.4 % rms, 4.3 % at most"}
    per_byte: {value: 2.36, kind: derived, source: "COUNT: 1.48 cycles an instruction assumed; fit error 2.4 % rms, 4.3 % at most"}
    per_output_byte: {value: 9.09, kind: derived, source: "COUNT: 1.48 cycles an instruction assumed; fit error 2.4 % rms, 4.3 % at most"}
  256:
    per_packet: {value: 434, kind: derived, source: "COUNT: 1.48 cycles an instruction assumed; fit error 2.9 % rms, 6.6 % at most"}
    per_row: {value: 131, kind: derived, source: "COUNT: 1.48 cycles an instruction assumed; fit error 2.9 % rms, 6.6 % at most"}
    per_byte: {value: 4.85, kind: derived, source: "COUNT: 1.48 cycles an instruction assumed; fit error 2.9 % rms, 6.6 % at most"}
    per_output_byte: {value: 16.2, kind: derived, source: "COUNT: 1.48 cycles an instruction assumed; fit error 2.9 % rms, 6.6 % at most"}
  65536:
    per_packet: {value: 434, kind: assumption, source: "not in the C coder; as GF(256), with 2 times the rounds of Horner's rule"}
    per_row: {value: 262, kind: assumption, source: "not in the C coder; as GF(256), with 2 times the rounds of Horner's rule"}
    per_byte: {value: 9.7, kind: assumption, source: "not in the C coder; as GF(256), with 2 times the rounds of Horner's rule"}
    per_output_byte: {value: 32.4, kind: assumption, source: "not in the C coder; as GF(256), with 2 times the rounds of Horner's rule"}
