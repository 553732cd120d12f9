version: 1
description: Castalia's model of a narrowband IEEE 802.15.6 radio; no real chip
standard: IEEE 802.15.6
notes:
  - Sleep is the model's only resting state, so each operation pays for waking and for going back to sleep.
  - The model gives powers only, and no MCU.
sources:
  CAST: boulis/Castalia at 1bce6ad, Simulations/Parameters/Radio/BANRadio.txt and src/node/communication/mac/baselineBanMac
  COUNT: "instruction counts of the C coder on an emulated Cortex-M4 (arm-none-eabi-gcc 12.2.1), fitted over 4 to 64 rows of 10 to 245 B. Assumed: 1 cycle an instruction, 1 more for each register loaded or stored, 2 more for a taken branch, no wait states"
sleep: {value: 0.05 mW, kind: model, source: CAST}
radio:
  bit_rate: {value: 1024 kbit/s, kind: model, source: CAST}
  framing: {value: 13 B, kind: model, source: "CAST: 6 B PHY and 7 B MAC"}
  largest_payload: {value: 993 B, kind: derived, source: "CAST: the default 1000 B MAC packet less its header"}
  ack_frame: {value: 13 B, kind: model, source: CAST}
  gap: {value: 30 µs, kind: model, source: CAST}
  output_power: -10 dBm
  transmit:
    -10 dBm: {value: 3.0 mW, kind: model, source: CAST}
    -12 dBm: {value: 2.96 mW, kind: model, source: CAST}
    -15 dBm: {value: 2.93 mW, kind: model, source: CAST}
    -20 dBm: {value: 2.9 mW, kind: model, source: CAST}
    -25 dBm: {value: 2.9 mW, kind: model, source: CAST}
  receive: {value: 3.1 mW, kind: model, source: CAST}
  sensitivity: {value: -87 dBm, kind: model, source: CAST}
  turnaround:
    time: {value: 244 µs, kind: derived, source: "CAST: 194 µs to wake and 50 µs to go to sleep"}
    to_transmit: {value: 2.693 mW, kind: derived, source: "CAST: 194 µs at 3.0 mW and 50 µs at 1.5 mW"}
    to_receive: {value: 2.693 mW, kind: derived, source: "CAST: 194 µs at 3.0 mW and 50 µs at 1.5 mW"}
mcu:
  clock: {value: 64 MHz, kind: assumption, source: a Cortex-M4 host like the nRF52840}
  active: {value: 9.6 mW, kind: assumption, source: "a Cortex-M4 host like the nRF52840, 3.2 mA at 3.0 V"}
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
