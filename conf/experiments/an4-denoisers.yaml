# The default beside the three CPU denoisers, on an eighth of the mixtures of an4.yaml. Needs the rivals extra.
# Each mix is the best of an4-denoisers-dev.yaml.
corpus: an4
noise_corpus: noise
noises: [cafe, city, kitchen, market, rain, rink, street, train]
rotations: 1
snrs: [20, 15, 10, 5, 0]
baseline: default
systems:
  none: {preset: none}
  default: {preset: default, prior: shipped}
  deepfilternet: {rival: deepfilternet, mix: 0.05}
  gtcrn: {rival: gtcrn, mix: 0.05}
  ul-unas: {rival: ul-unas, mix: 0.05}
