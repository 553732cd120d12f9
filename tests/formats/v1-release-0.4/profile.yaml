version: 1
name: keys-of-0-4
description: Made up, to use the keys that release 0.4 added
extends: ../v1/profile.yaml
coding:
  any: {per_packet: 100, per_row: 50, per_byte: 10, per_output_byte: 20}
terms:
  nc:
    2: {fixed: 40 nJ, per_row: 7 nJ, per_byte: 0.2 nJ, per_output_byte: 0.5 nJ}
