# relayjoule survey, version 1, simulated
# frames of 80 B at 0 dBm
# source: virtual board
# relay: virtual board
# sink: virtual board
version: 1
output_power: 0.0
feedback: real
link_sr: {model: trace, file: ./survey.csv, column: source->relay}
link_sd: {model: trace, file: ./survey.csv, column: source->sink}
link_rs: {model: trace, file: ./survey.csv, column: relay->source}
link_rd: {model: trace, file: ./survey.csv, column: relay->sink}
link_ds: {model: trace, file: ./survey.csv, column: sink->source}
link_dr: {model: trace, file: ./survey.csv, column: sink->relay}
