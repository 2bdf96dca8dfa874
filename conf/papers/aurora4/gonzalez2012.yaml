# Section 4. kaldi_maskrecon/evaluation/papers/paper.py explains the keys.
paper: >-
  González, Peinado, Gómez and Ma, "Log-spectral feature reconstruction based on an occlusion model for noise
  robust speech recognition" (2012)
# The paper names no front end, and no oracle threshold. Both are those of the 2017 paper, whose Aurora-4
# table repeats this one's figures.
front-end: {config: es201108_16k.conf}
subtract-mean: true
prior: {num-gauss: 256}
systems:
  baseline: {preset: none}
  oracle: {preset: mdi-oracle, edge-frames: 35}
  bmd: {preset: bmd, edge-frames: 35}
  smd: {preset: smd, edge-frames: 35}
  sro: {preset: mmsr-interp, edge-frames: 35}
columns:
  T-01: T-01
  T-02: T-02
  T-03: T-03
  T-04: T-04
  T-05: T-05
  T-06: T-06
  T-07: T-07
  T-08: T-08
  T-09: T-09
  T-10: T-10
  T-11: T-11
  T-12: T-12
  T-13: T-13
  T-14: T-14
  Avg.: "T-*"
mean: Avg.
relative-improvement: true
tables:
  Table 2:
    baseline: [Baseline]  # not legible in the copy at hand
    oracle: [Oracle, 87.69, 86.74, 84.46, 84.44, 83.19, 85.90, 82.38, 79.13, 77.86, 74.03, 73.45, 70.48, 75.04, 71.77, 79.75]
    bmd: [BMD, 86.96, 80.78, 58.47, 52.74, 59.63, 56.14, 61.42, 79.39, 74.13, 54.83, 46.76, 50.55, 51.26, 56.17, 62.09]
    smd: [SMD, 87.52, 83.65, 66.62, 63.78, 63.48, 69.19, 65.31, 81.00, 75.64, 60.98, 55.02, 54.89, 62.39, 57.74, 67.66]
    sro: [SRO, 87.54, 83.28, 69.23, 64.49, 64.88, 70.63, 66.93, 80.52, 76.48, 63.53, 55.67, 56.62, 63.87, 60.38, 68.86]
