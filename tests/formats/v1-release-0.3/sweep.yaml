version: 1
profile: unit
scheme: [source, selective-repeat]
feedback: [ideal, real]
n: 4
trials: 100
