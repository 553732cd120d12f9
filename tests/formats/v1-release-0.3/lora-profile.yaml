version: 1
name: for-lora
extends: profile.yaml
standard: LoRa
