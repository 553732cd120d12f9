version: 1
profile: profile.yaml
release: early
n: 4
payload: 40
trials: 200
link_sd: {model: distance, distance: 70 m, exponent: 3, loss_at_1m: 40 dB, shadowing: 4 dB, modulation: oqpsk}
link_sr: {model: length, delivery: 0.9, at: 50 B}
link_rd: {model: snr, snr: 0 dB, modulation: oqpsk, shadowing: 2 dB}
