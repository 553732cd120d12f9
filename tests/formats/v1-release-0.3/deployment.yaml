version: 1
profile: profile.yaml
link_layer: csma
waiting: sampling
wake_interval: 200 ms
scheme: arq
n: 4
trials: 50
nodes:
  sensor: {role: source, traffic: 10 s, battery: CR2032}
  relay: {role: relay, battery: 2 x AA alkaline}
  hub: {role: sink}
links:
  sensor <-> relay: 0.9
  relay <-> hub: 0.8
