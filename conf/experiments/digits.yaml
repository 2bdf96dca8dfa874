# aurora2-replica.yaml with separate speakers: four to train, and two others to test.
corpus: digits
utterances: 120
band: g712
speech_level: p56
snrs: [clean, 20, 15, 10, 5, 0, -5]
# ETSI ES 201 108, as in conf/es201108.conf.
fbank: {filter_style: etsi, use_power: false, window_type: hamming, low_freq: 64, htk_compat: true}
recogniser: {num_gauss: 800, broad_silence: 0.3, lm_weight: 3, insertion_penalty: 4}
sets:
  A: {noises: [train, cafe, city, kitchen]}
  B: {noises: [market, street, rink, rain]}
  C: {noises: [train, street], band: mirs}
systems:
  none: {preset: none}
  mmsr-interp: {preset: mmsr-interp}
  adaptive: {preset: adaptive, prior: {type: hmm}}
  default: {preset: default}
