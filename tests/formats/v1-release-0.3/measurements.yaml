version: 1
sources: {X: Made up}
rows:
  - {name: one frame, chip: none, source: X, operation: send-with-ack, profile: profile.yaml, link_layer: csma, bytes: 50, measured: 40 µC}
