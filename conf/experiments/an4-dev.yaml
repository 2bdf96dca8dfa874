# For tuning: twelve held-out AN4 training speakers in training noises. Each speaker meets two noises at each SNR.
corpus: an4-dev
utterances: 96
noise_corpus: noise-train
noises: [babble, cars, fireworks, tram, highway, boat, waves, storm]
rotations: 2
snrs: [clean, 20, 15, 10, 5, 0]
baseline: none
systems:
  none: {preset: none}
  mmsr-em: {preset: mmsr-em}
