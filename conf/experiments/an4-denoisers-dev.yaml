# For tuning: each rival's mix for the embedded GMM, on half of the mixtures of an4-dev.yaml. Needs the rivals extra.
corpus: an4-dev
utterances: 96
noise_corpus: noise-train
noises: [babble, cars, fireworks, tram, highway, boat, waves, storm]
rotations: 1
snrs: [20, 15, 10, 5, 0]
systems:
  none: {preset: none}
  deepfilternet: {rival: deepfilternet, mix: [0, 0.05, 0.15, 0.3]}
  gtcrn: {rival: gtcrn, mix: [0, 0.05, 0.15, 0.3]}
  ul-unas: {rival: ul-unas, mix: [0, 0.05, 0.15, 0.3]}
