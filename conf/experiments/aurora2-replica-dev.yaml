# For tuning aurora2-replica.yaml: other takes, in the training noises.
corpus: digit-takes-dev
band: g712
speech_level: p56
snrs: [clean, 20, 15, 10, 5, 0, -5]
# ETSI ES 201 108, as in conf/es201108.conf.
fbank: {filter_style: etsi, use_power: false, window_type: hamming, low_freq: 64, htk_compat: true}
recogniser: {num_gauss: 800, broad_silence: 0.3, lm_weight: 3, insertion_penalty: 4}
noise_corpus: noise-train
sets:
  A: {noises: [cars, babble, boat, birds]}
  B: {noises: [tram, highway, waves, fireplace]}
  C: {noises: [cars, tram], band: mirs}
systems:
  none: {preset: none}
  mmsr-interp: {preset: mmsr-interp}
papers:
  - ../papers/aurora2/gonzalez2017.yaml
  - ../papers/aurora2/gonzalez2012.yaml
  - ../papers/aurora2/borgstrom-alwan.yaml
  - ../papers/aurora2/kim-lim-kim.yaml
  - ../papers/aurora2/jensen-tan.yaml
