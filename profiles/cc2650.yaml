version: 1
description: TI CC2650, IEEE 802.15.4, with the DC/DC converter on
standard: IEEE 802.15.4
notes:
  - The 0 dBm and receive figures are for a single-ended front end. The 5 dBm figure needs a differential one, which receives at 6.1 mA.
  - The processor runs beside the radio, as under Contiki-NG's TSCH. For a stack that lets it sleep, remove mcu.during_radio.
  - Coding was not counted on this chip's Cortex-M3. The Cortex-M4 count stands in for it.
sources:
  CC2650: Texas Instruments, CC2650 datasheet ZHCSDE0, February 2015 (PDF page numbers)
  CC2420: Texas Instruments, CC2420 datasheet SWRS041c (PDF page numbers)
  N154: NordicSemiconductor/nRF-IEEE-802.15.4-radio-driver at d78aa41, src/nrf_802154_const.h and nrf_802154_procedures_duration.h
  CNG-BENCH: contiki-ng/contiki-ng at 9f80681, examples/benchmarks/result-visualization/run-analysis.py
  CNG-CPU: contiki-ng/contiki-ng at 9f80681, arch/cpu/cc26x0-cc13x0/lpm.c and rf-core/ieee-mode.c, os/net/mac/tsch/tsch-slot-operation.c
  DANEELS: imec-idlab/TSCH-energy-model at a4e86a8, model.py
  COUNT: "instruction counts of the C coder on an emulated Cortex-M4 (arm-none-eabi-gcc 12.2.1), fitted over 4 to 64 rows of 10 to 245 B. Assumed: 1 cycle an instruction, 1 more for each register loaded or stored, 2 more for a taken branch, no wait states"
supply: {value: 3.0 V, kind: datasheet, source: CC2650 p. 14}
sleep: {value: 1 µA, kind: datasheet, source: "CC2650 p. 14, standby"}
radio:
  bit_rate: {value: 250 kbit/s, kind: datasheet, source: CC2420}
  framing: {value: 17 B, kind: derived, source: "N154: 6 B preamble to length, 9 B header with short addresses, 2 B checksum"}
  largest_payload: {value: 116 B, kind: derived, source: "N154: a 127 B frame less header and checksum"}
  ack_frame: {value: 11 B, kind: second-hand, source: N154}
  gap: {value: 192 µs, kind: second-hand, source: "N154: the turnaround of the standard"}
  output_power: 0 dBm
  transmit:
    5 dBm: {value: 9.1 mA, kind: datasheet, source: CC2650 p. 14}
    0 dBm: {value: 6.1 mA, kind: datasheet, source: CC2650 p. 14}
  receive: {value: 5.9 mA, kind: datasheet, source: CC2650 p. 14}
  sensitivity: {value: -97 dBm, kind: datasheet, source: "CC2650 p. 16, single-ended"}
  idle: {value: 550 µA, kind: datasheet, source: CC2650 p. 14}
  turnaround:
    time: {value: 192 µs, kind: assumption, source: the most that the standard allows}
  startup:
    time: {value: 1 ms, kind: model, source: "CNG-CPU: it wakes this early. The MCU alone needs 151 µs (CC2650 p. 15)"}
    draw: {value: 2.94 mA, kind: assumption, source: the MCU is active meanwhile}
mcu:
  clock: {value: 48 MHz, kind: second-hand, source: CNG-BENCH}
  active: {value: 2.94 mA, kind: derived, source: "CC2650 p. 14: 1.45 mA + 31 µA per MHz"}
  during_radio: {value: 2.39 mA, kind: model, source: "CNG-CPU waits for the radio in a loop: active less idle"}
  per_operation: {value: 388 µs, kind: model, source: "DANEELS: 582 µs to send 64 B with an ACK on a Cortex-M3 at 32 MHz, scaled to 48 MHz"}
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
