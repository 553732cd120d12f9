version: 1
description: Nordic nRF54L15, Bluetooth LE 1M, whole chip with the DC/DC converter on
standard: Bluetooth LE 1M
notes:
  - Connection events and empty packets are counted only with the link layer ble.
  - 8 dBm needs the CSP package. The QFN package reaches 7 dBm.
  - Coding was not counted on this chip's Cortex-M33. The Cortex-M4 count stands in for it.
sources:
  N54: Nordic Semiconductor, nRF54L15 | nRF54L10 | nRF54L05 Datasheet, current consumption and receiver operation
  N54-BLOG: https://devzone.nordicsemi.com/nordic/nordic-blog/b/blog/posts/next-level-nrf54l-series-cutting-power-consumption-even-further
  N54-FORUM: https://devzone.nordicsemi.com/f/nordic-q-a/128246, which quotes the datasheet
  N54LM20: Nordic Semiconductor, nRF54LM20A | nRF54LM20B Datasheet, 32 MHz crystal oscillator
  MPSL: nrfconnect/sdk-nrfxlib at 1879937, mpsl/include/mpsl_clock.h
  S132: Nordic Semiconductor, S132 SoftDevice Specification, peripheral connection processor usage patterns
  Z-PDU: zephyrproject-rtos/zephyr, subsys/bluetooth/controller/ll_sw/pdu.h
  Z-54: zephyrproject-rtos/zephyr at 010fc83, subsys/bluetooth/controller/ll_sw/nordic/hal/nrf5/radio/radio_nrf54lx.h
  COUNT: "instruction counts of the C coder on an emulated Cortex-M4 (arm-none-eabi-gcc 12.2.1), fitted over 4 to 64 rows of 10 to 245 B. Assumed: 1 cycle an instruction, 1 more for each register loaded or stored, 2 more for a taken branch, no wait states"
supply: {value: 3.0 V, kind: datasheet, source: N54}
sleep: {value: 2.9 µA, kind: second-hand, source: "N54-FORUM: System ON, all RAM kept, GRTC running"}
radio:
  bit_rate: {value: 1 Mbit/s, kind: second-hand, source: Z-PDU}
  framing: {value: 10 B, kind: second-hand, source: "Z-PDU: preamble, address, header and CRC, unencrypted"}
  largest_payload: {value: 251 B, kind: second-hand, source: "Z-PDU: with the length extension"}
  ack_frame: {value: 10 B, kind: derived, source: "Z-PDU: an empty frame"}
  gap: {value: 150 µs, kind: second-hand, source: Z-PDU}
  output_power: 0 dBm
  transmit:
    8 dBm: {value: 9.8 mA, kind: datasheet, source: N54}
    4 dBm: {value: 6.6 mA, kind: datasheet, source: N54}
    0 dBm: {value: 4.8 mA, kind: datasheet, source: N54}
  receive: {value: 3.4 mA, kind: datasheet, source: N54}
  sensitivity: {value: -96 dBm, kind: datasheet, source: N54}
  idle: {value: 240 µA, kind: datasheet, source: "N54: the crystal and the radio's timer run"}
  turnaround:
    time: {value: 40.9 µs, kind: measured, source: "Z-54, fast ramp-up"}
  startup:
    time: {value: 854 µs, uncertainty: 282 µs, kind: datasheet, source: "MPSL: the crystal's typical ramp-up; 396 µs at best, 1525 µs at worst"}
    draw: {value: 370 µA, kind: assumption, source: "as on its sister chip, N54LM20: 360 to 380 µA, by crystal"}
mcu:
  clock: {value: 128 MHz, kind: datasheet, source: N54}
  active: {value: 2.6 mA, kind: datasheet, source: "N54-BLOG, CoreMark"}
  per_operation: {value: 125 µs, kind: assumption, source: "the 250 µs of S132, at twice its clock"}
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
