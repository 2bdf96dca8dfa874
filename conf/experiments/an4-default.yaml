# The forms of the default method, on the mixtures of an4.yaml.
corpus: an4
noise_corpus: noise
noises: [cafe, city, kitchen, market, rain, rink, street, train]
snrs: [clean, 20, 15, 10, 5, 0]
baseline: mmsr-em
systems:
  none: {preset: none}
  mmsr-em: {preset: mmsr-em}
  default: {preset: default, prior: shipped}
  default-own-gmm: {preset: default}
  default-own-hmm: {preset: default, prior: {type: hmm}}
  default-online: {preset: default, prior: shipped, online: true}
