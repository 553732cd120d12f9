version: 1
description: Nordic nRF9160, LTE-M on band 20
standard: LTE
notes:
  - Start-up and tail are paid once a waking. They come from one live network, and yours may set other timers.
  - Early release needs a network that grants it. The attach is to a cell that the modem knows; a search can take minutes.
  - Coding was not counted on this chip's Cortex-M33. The Cortex-M4 count stands in for it.
sources:
  N9160: Nordic Semiconductor, nRF9160 Product Specification, modem current consumption
  N9160-OPP: Nordic Semiconductor, Online Power Profiler, guidelines for LTE
  N9160-SDK: nrfconnect/sdk-nrf at e0ec0e3, doc/nrf/app_dev/optimizing/power_nrf9160.rst
  N9151-LOG: https://devzone.nordicsemi.com/f/nordic-q-a/128264, two logs of an nRF9151 on LTE-M
  COUNT: "instruction counts of the C coder on an emulated Cortex-M4 (arm-none-eabi-gcc 12.2.1), fitted over 4 to 64 rows of 10 to 245 B. Assumed: 1 cycle an instruction, 1 more for each register loaded or stored, 2 more for a taken branch, no wait states"
supply: {value: 3.7 V, kind: measured, source: N9160-OPP}
sleep: {value: 2.7 µA, kind: datasheet, source: "N9160, power-saving mode"}
radio:
  bit_rate: {value: 180 kbit/s, kind: datasheet, source: "N9160, the uplink rate of the mean currents"}
  framing: {value: 40 B, kind: assumption, source: "28 B of IPv4 and UDP, and 12 B for PDCP, RLC and MAC"}
  largest_payload: {value: 1472 B, kind: assumption, source: UDP in a 1500 B IP packet}
  ack_frame: {value: 44 B, kind: assumption, source: a UDP packet that holds only our header}
  output_power: 23 dBm
  transmit:
    23 dBm: {value: 105 mA, kind: datasheet, source: N9160}
    10 dBm: {value: 50 mA, kind: datasheet, source: N9160}
    0 dBm: {value: 45 mA, kind: datasheet, source: N9160}
  receive: {value: 45 mA, kind: assumption, source: as much as sending at 0 dBm}
  idle: {value: 8.53 mA, kind: assumption, source: as much as in the tail}
  startup:
    time: {value: 1.32 s, kind: derived, source: "N9160-SDK: 12.32 s for an exchange, less its tail"}
    draw: {value: 16.09 mA, kind: derived, source: "N9160-SDK: 115.06 mC less the tail's 93.82 mC; includes sending 40 B"}
  tail:
    time: {value: 11 s, kind: measured, source: N9160-SDK}
    draw: {value: 8.53 mA, kind: derived, source: "N9160-SDK: 93.82 mC in 11 s"}
  release:
    time: {value: 0.18 s, kind: derived, source: "N9160: a tracking-area update, which is released at once, takes 1.5 s; less the start-up"}
    draw: {value: 39.7 mA, kind: derived, source: "N9160: that update's 105 mJ, less the start-up's 21.24 mC"}
  attach:
    time: {value: 3.15 s, uncertainty: 0.85 s, kind: measured, source: "N9151-LOG: 3.75 s and 2.55 s from switching on until registered"}
    draw: {value: 16.09 mA, kind: assumption, source: as much as in the start-up}
mcu:
  clock: {value: 64 MHz, kind: assumption, source: the Cortex-M33 application core}
  active: {value: 3 mA, kind: assumption, source: about as much as the nRF52840}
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
