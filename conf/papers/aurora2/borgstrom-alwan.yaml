# Section V. kaldi_maskrecon/evaluation/papers/paper.py explains the keys.
paper: >-
  Borgström and Alwan, "HMM-based reconstruction of unreliable spectrographic data for noise robust speech
  recognition"
# The paper gives 26 channels of magnitudes and 39 features, and mentions no mean subtraction. The centre
# frequencies in its figure 2 fit a band that starts at 0 Hz. The window, the lifter and C0 are our choice.
front-end:
  sample-frequency: 8000
  num-mel-bins: 26
  low-freq: 0
  use-power: false
  window-type: hamming
  dither: 0
  use-energy: false
subtract-mean: false
systems:
  baseline: {preset: none}
  oracle-fb-t: {preset: fb-t, mask: oracle}
  oracle-fb-f: {preset: fb-f, mask: oracle}
  oracle-fb-2d: {preset: fb-2d, mask: oracle}
  oracle-ss-magnitude: {preset: ss-magnitude, mask: oracle}
  oracle-ss-power: {preset: ss-power, mask: oracle}
  fb-t: {preset: fb-t}
  fb-f: {preset: fb-f}
  fb-2d: {preset: fb-2d}
  # These three change clean features too, so each has its own acoustic model.
  fb-2d-pki: {preset: fb-2d, peak-isolation: true, model: fb-2d-pki}
  # At this threshold every cell that holds sound is reliable, which leaves peak isolation alone.
  pki: {preset: fb-t, mask: oracle, oracle-threshold: -100, peak-isolation: true, model: pki}
  afe: {preset: afe, model: afe}
columns:
  20 dB: "A_*_snr20"
  15 dB: "A_*_snr15"
  10 dB: "A_*_snr10"
  5 dB: "A_*_snr5"
  0 dB: "A_*_snr0"
  -5 dB: "A_*_snr-5"
  0-20 dB: A  # The paper has no such column. Its figures here are the means of its others.
mean: 0-20 dB
each-noise: true
tables:
  Table II, oracle masks:
    baseline: [none, 95.80, 89.64, 70.38, 34.61, 5.17, 0.22, 59.12]
    oracle-fb-t: [FB-T, 98.44, 98.03, 96.68, 92.66, 82.69, 66.00, 93.70]
    oracle-fb-f: [FB-F, 98.53, 98.23, 97.54, 94.40, 86.01, 71.29, 94.94]
    oracle-fb-2d: [FB-2D, 98.55, 98.19, 97.20, 93.95, 86.28, 74.37, 94.83]
  Figure 7, oracle masks:
    oracle-ss-magnitude: [SS of magnitudes]
    oracle-ss-power: [SS of powers]
  Table IV, speech presence masks:
    baseline: [none, 95.80, 89.64, 70.38, 34.61, 5.17, 0.22, 59.12]
    fb-t: [FB-T, 97.66, 95.25, 88.48, 74.02, 49.73, 26.02, 81.03]
    fb-f: [FB-F, 97.69, 95.28, 89.28, 75.56, 50.09, 24.60, 81.58]
    fb-2d: [FB-2D, 97.73, 95.16, 88.94, 75.42, 50.35, 25.11, 81.52]
  Table V:
    baseline: [none, 95.80, 89.64, 70.38, 34.61, 5.17, 0.22, 59.12]
    # The caption says FB-2D, though these are the figures that table IV has for FB-F.
    fb-2d: [SPP, 97.69, 95.28, 89.28, 75.56, 50.09, 24.60, 81.58]
    fb-2d-pki: [SPP + PKI, 97.96, 96.17, 91.05, 78.88, 53.61, 25.25, 83.53]
    pki: [PKI, 97.81, 95.73, 89.32, 70.99, 33.32, 10.91, 77.43]
    afe: [ETSI AFE (here AFE-style), 98.46, 96.96, 92.22, 79.13, 51.11, 19.26, 83.58]
