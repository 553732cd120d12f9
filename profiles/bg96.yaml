version: 1
description: Quectel BG96, LTE-M on band 20, with an assumed Cortex-M4 host
standard: LTE
notes:
  - Start-up, tail, release and attach outweigh any small transfer, and all rest on assumptions. Measure them before sizing a battery.
  - The host's sleep current is not included.
sources:
  BG96: Quectel, BG96 Hardware Design V1.3, sections 2.2 and 6.4
  COUNT: "instruction counts of the C coder on an emulated Cortex-M4 (arm-none-eabi-gcc 12.2.1), fitted over 4 to 64 rows of 10 to 245 B. Assumed: 1 cycle an instruction, 1 more for each register loaded or stored, 2 more for a taken branch, no wait states"
supply: {value: 3.8 V, kind: datasheet, source: BG96}
sleep: {value: 10 µA, kind: datasheet, source: "BG96, power-saving mode"}
radio:
  bit_rate: {value: 375 kbit/s, kind: datasheet, source: "BG96, peak rate"}
  framing: {value: 40 B, kind: assumption, source: "28 B of IPv4 and UDP, and 12 B for PDCP, RLC and MAC"}
  largest_payload: {value: 1472 B, kind: assumption, source: UDP in a 1500 B IP packet}
  ack_frame: {value: 44 B, kind: assumption, source: a UDP packet that holds only our header}
  output_power: 23 dBm
  transmit:
    23 dBm: {value: 209 mA, kind: datasheet, source: "BG96, data transfer on band 20"}
  receive: {value: 90 mA, kind: assumption, source: "the nRF9160's ratio of 45 to 105 mA, applied to 209 mA"}
  idle: {value: 16 mA, kind: datasheet, source: "BG96, idle with 1.28 s DRX"}
  startup:
    time: {value: 1.32 s, kind: assumption, source: as long as on the nRF9160}
    draw: {value: 32 mA, kind: assumption, source: "twice the nRF9160's, like the transmit current"}
  tail:
    time: {value: 11 s, kind: assumption, source: the network's timer that the nRF9160 met}
    draw: {value: 16 mA, kind: assumption, source: as much as idle}
  release:
    time: {value: 0.18 s, kind: assumption, source: as long as on the nRF9160}
    draw: {value: 79 mA, kind: assumption, source: "twice the nRF9160's, like the transmit current"}
  attach:
    time: {value: 8 s, kind: assumption, source: "at least 4.8 s to boot (BG96, figure 8), then as long as on the nRF9160"}
    draw: {value: 32 mA, kind: assumption, source: as much as in the start-up}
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
