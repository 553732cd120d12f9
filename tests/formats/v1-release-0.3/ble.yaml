version: 1
profile: ble-profile.yaml
link_layer: ble
phy: 2M
scheme: arq
wake_interval: 50 ms
clock_drift: 20 ppm
traffic: 2 s
n: 4
trials: 200
