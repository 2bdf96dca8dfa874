# A free replica of Aurora-2. It is not Aurora, and its speakers are those of training: see docs/replica.md.
# The recogniser's settings are the best of aurora2-replica-dev.yaml. Never tune on this file.
corpus: digit-takes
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
  mmsr-em: {preset: mmsr-em}
  mdi-oracle: {preset: mdi-oracle}
  mdi-binary: {preset: mdi-binary}
  mdi-soft-mmsr: {preset: mdi-soft-mmsr}
  mdi-soft-sigmoid: {preset: mdi-soft-sigmoid}
  bmd: {preset: bmd}
  smd: {preset: smd}
  fb-t: {preset: fb-t}
  fb-f: {preset: fb-f}
  fb-2d: {preset: fb-2d}
  ss-magnitude: {preset: ss-magnitude}
  ss-power: {preset: ss-power}
  imm: {preset: imm}
  imm-sap: {preset: imm-sap}
  imm-nmp: {preset: imm-nmp}
  gp-draw: {preset: gp-draw}
  sp: {preset: sp}
  em84: {preset: em84}
  sg: {preset: sg}
  afe: {preset: afe, retrain: true}
  adaptive: {preset: adaptive, prior: {type: hmm}}
  # No shipped U-Net fits this front end, so it enhances the audio.
  unet: {preset: unet, audio: true}
  learned: {preset: learned}
  default: {preset: default}
papers:
  - ../papers/aurora2/gonzalez2017.yaml
  - ../papers/aurora2/gonzalez2012.yaml
  - ../papers/aurora2/borgstrom-alwan.yaml
  - ../papers/aurora2/kim-lim-kim.yaml
  - ../papers/aurora2/jensen-tan.yaml
