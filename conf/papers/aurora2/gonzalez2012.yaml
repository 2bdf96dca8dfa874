# Section 4. kaldi_maskrecon/evaluation/papers/paper.py explains the keys.
paper: >-
  González, Peinado, Gómez and Ma, "Log-spectral feature reconstruction based on an occlusion model for noise
  robust speech recognition" (2012)
# The paper names no front end, and no oracle threshold. Both are those of the 2017 paper, whose Aurora-4
# table repeats this one's figures.
front-end: {config: es201108.conf}
subtract-mean: true
prior: {num-gauss: 256}
systems:
  baseline: {preset: none}
  oracle: {preset: mdi-oracle, edge-frames: 20}
  bmd: {preset: bmd, edge-frames: 20}
  smd: {preset: smd, edge-frames: 20}
  sro: {preset: mmsr-interp, edge-frames: 20}
columns:
  Clean: "[ABC]_*_clean"
  20 dB: "[ABC]_*_snr20"
  15 dB: "[ABC]_*_snr15"
  10 dB: "[ABC]_*_snr10"
  5 dB: "[ABC]_*_snr5"
  0 dB: "[ABC]_*_snr0"
  -5 dB: "[ABC]_*_snr-5"
  Avg.: A+B+C
mean: Avg.
relative-improvement: true
tables:
  Table 1:
    baseline: [Baseline, 99.11, 97.29, 92.55, 75.56, 42.82, 22.69, 12.92, 66.18]
    oracle: [Oracle, 99.11, 99.01, 98.74, 97.84, 95.72, 89.64, 73.79, 96.19]
    bmd: [BMD, 98.88, 97.45, 95.32, 90.01, 78.47, 54.99, 25.55, 83.25]
    smd: [SMD, 98.91, 97.91, 96.32, 91.74, 79.77, 55.30, 26.20, 84.21]
    sro: [SRO, 98.91, 98.08, 96.69, 92.77, 82.18, 58.76, 27.21, 85.70]
