version: 1
profile: lora-profile.yaml
link_layer: lora
spreading_factor: 9
bandwidth: 250 kHz
duty_cycle: 10 %
payload: 20
n: 4
trials: 200
