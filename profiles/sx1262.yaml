version: 1
description: Semtech SX1262 under LoRaWAN at 868 MHz, with an assumed Cortex-M4 host
standard: LoRa
notes:
  - Use it with the link layer lora. Without it, frames go at the bit rate of SF7 and have no preamble or receive windows.
  - The amplifier is matched and set for +22 dBm at every level. With the optimal settings for 14 dBm it draws 45 mA (SX1262 p. 17).
  - The sensitivity is for boosted gain, which receives at 5.3 mA.
  - The host's sleep current, a TCXO and an antenna switch are not included.
sources:
  SX1262: Semtech, SX1261/2 Data Sheet, revision 2.1, December 2021
  LBM-BSP: Lora-net/SWL2001 at 9a14f67, lbm_examples/radio_hal/ral_sx126x_bsp.c
  LBM: the same repository, lbm_lib/smtc_modem_core, lr1mac/src/lr1mac_defs.h and radio_planner/src/radio_planner_types.h
  COUNT: "instruction counts of the C coder on an emulated Cortex-M4 (arm-none-eabi-gcc 12.2.1), fitted over 4 to 64 rows of 10 to 245 B. Assumed: 1 cycle an instruction, 1 more for each register loaded or stored, 2 more for a taken branch, no wait states"
supply: {value: 3.3 V, kind: datasheet, source: SX1262 p. 15}
sleep: {value: 0.6 µA, kind: datasheet, source: "SX1262 p. 16, warm start"}
radio:
  bit_rate: {value: 5468.75 bit/s, kind: derived, source: "SF7 at 125 kHz and the coding rate 4/5: 7 bit × 4/5 in 1.024 ms"}
  framing: {value: 13 B, kind: second-hand, source: "LBM: 8 B of headers, 1 B port, 4 B integrity code"}
  largest_payload: {value: 242 B, kind: derived, source: "SX1262: a 255 B frame less the framing"}
  ack_frame: {value: 12 B, kind: second-hand, source: "LBM: a frame without port or payload"}
  output_power: 14 dBm
  transmit:
    22 dBm: {value: 117.9 mA, kind: datasheet, source: LBM-BSP}
    20 dBm: {value: 103.8 mA, kind: datasheet, source: LBM-BSP}
    17 dBm: {value: 95.4 mA, kind: datasheet, source: LBM-BSP}
    14 dBm: {value: 89.3 mA, kind: datasheet, source: LBM-BSP}
    10 dBm: {value: 70.5 mA, kind: datasheet, source: LBM-BSP}
    0 dBm: {value: 40.6 mA, kind: datasheet, source: LBM-BSP}
  receive: {value: 4.6 mA, kind: datasheet, source: "SX1262 p. 16, DC/DC, 125 kHz"}
  sensitivity: {value: -124 dBm, kind: datasheet, source: "SX1262 p. 19, SF7 at 125 kHz"}
  idle: {value: 0.6 mA, kind: datasheet, source: "SX1262 p. 16, standby on the RC oscillator"}
  turnaround:
    time: {value: 105 µs, kind: derived, source: "SX1262 p. 54: from standby, 126 µs to send and 83 µs to receive"}
    to_transmit: {value: 2.1 mA, kind: datasheet, source: "SX1262 p. 16, synthesizer"}
    to_receive: {value: 2.1 mA, kind: datasheet, source: "SX1262 p. 16, synthesizer"}
  startup:
    time: {value: 340 µs, kind: datasheet, source: "SX1262 p. 54, warm start"}
    draw: {value: 0.6 mA, kind: assumption, source: as much as in standby}
mcu:
  clock: {value: 64 MHz, kind: assumption, source: a Cortex-M4 host like the nRF52840}
  active: {value: 9.6 mW, kind: assumption, source: "a Cortex-M4 host like the nRF52840, 3.2 mA at 3.0 V"}
  per_operation: {value: 8 ms, kind: model, source: "LBM: it wakes this long before each use of the radio, sets it up, and waits in a loop"}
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
