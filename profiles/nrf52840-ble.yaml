version: 1
description: Nordic nRF52840, Bluetooth LE 1M, whole chip with the DC/DC converter on
standard: Bluetooth LE 1M
notes:
  - Connection events and empty packets are counted only with the link layer ble.
  - The processor's work is that of Nordic's stack on the nRF52832, which has the same core and clock.
sources:
  N840-RADIO: Nordic Semiconductor, nRF52840 Product Specification, current consumption, "Radio transmitting/receiving"
  N840-NOTES: ShpakovDmitry/nRF52840_experiments, docs/nRF52840-overview/README.md
  N840-TIMER: the same specification, current consumption, "TIMER running"
  N840-QUOTED: the same specification, as public source code and design notes quote it
  N840-BLOG: https://devzone.nordicsemi.com/nordic/nordic-blog/b/blog/posts/next-level-nrf54l-series-cutting-power-consumption-even-further
  BLEFYI: https://blefyi.com/fr/glossary/rx-sensitivity
  MPSL: nrfconnect/sdk-nrfxlib at 1879937, mpsl/include/mpsl_clock.h
  S132: Nordic Semiconductor, S132 SoftDevice Specification, peripheral connection processor usage patterns
  Z-PDU: zephyrproject-rtos/zephyr, subsys/bluetooth/controller/ll_sw/pdu.h
  Z-840: zephyrproject-rtos/zephyr, subsys/bluetooth/controller/ll_sw/nordic/hal/nrf5/radio/radio_nrf52840.h
  COUNT: "instruction counts of the C coder on an emulated Cortex-M4 (arm-none-eabi-gcc 12.2.1), fitted over 4 to 64 rows of 10 to 245 B. Assumed: 1 cycle an instruction, 1 more for each register loaded or stored, 2 more for a taken branch, no wait states"
supply: {value: 3.0 V, kind: second-hand, source: "N840-QUOTED, the conditions of its current tables"}
sleep: {value: 3.16 µA, kind: second-hand, source: "N840-QUOTED, ION_RAMON_RTC: System ON, all RAM kept, RTC running"}
radio:
  bit_rate: {value: 1 Mbit/s, kind: second-hand, source: Z-PDU}
  framing: {value: 10 B, kind: second-hand, source: "Z-PDU: preamble, address, header and CRC, unencrypted"}
  largest_payload: {value: 251 B, kind: second-hand, source: "Z-PDU: with the length extension"}
  ack_frame: {value: 10 B, kind: derived, source: "Z-PDU: an empty frame"}
  gap: {value: 150 µs, kind: second-hand, source: Z-PDU}
  output_power: 0 dBm
  transmit:
    8 dBm: {value: 16.40 mA, kind: datasheet, source: N840-RADIO}
    0 dBm: {value: 6.40 mA, kind: datasheet, source: N840-RADIO}
    -40 dBm: {value: 3.83 mA, kind: datasheet, source: N840-RADIO}
  receive: {value: 6.26 mA, kind: datasheet, source: N840-RADIO}
  sensitivity: {value: -95 dBm, kind: second-hand, source: BLEFYI}
  idle: {value: 646 µA, kind: datasheet, source: "N840-TIMER: the crystal and one timer run. It is given without the DC/DC converter"}
  turnaround:
    time: {value: 140.9 µs, kind: measured, source: "Z-840, default ramp-up"}
  startup:
    time: {value: 854 µs, uncertainty: 282 µs, kind: datasheet, source: "MPSL: the crystal's typical ramp-up; 396 µs at best, 1525 µs at worst"}
    draw: {value: 580 µA, uncertainty: 126 µA, kind: second-hand, source: "N840-QUOTED, ISTART_X32M: 328 to 833 µA, by crystal"}
mcu:
  clock: {value: 64 MHz, kind: second-hand, source: N840-NOTES}
  active: {value: 3.3 mA, kind: datasheet, source: "N840-BLOG, CoreMark"}
  per_operation: {value: 250 µs, uncertainty: 100 µs, kind: datasheet, source: "S132: an event with a packet each way; its steps take about 450 µs at most"}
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
