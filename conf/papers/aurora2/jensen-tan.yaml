# Sections V and VI-B. kaldi_maskrecon/evaluation/papers/paper.py explains the keys.
paper: Jensen and Tan, "Minimum mean-square error estimation of Mel-frequency cepstral features" (2015)
front-end: {config: es201108.conf, use-power: true, use-energy: true, subtract-mean: true, arma-order: 2}
subtract-mean: false  # The front end does it, before the ARMA filter.
systems:
  baseline: {preset: none}
  sp: {preset: sp}
  em84: {preset: em84}
  gp-draw: {preset: gp-draw}
  sg: {preset: sg}
  # The power law shrinks the cepstra. The scale, which a diagonal Gaussian is otherwise blind to, keeps their
  # variances above Kaldi's floor.
  power: {preset: none, model: power, front-end: {power-law: 0.0666667, cepstral-scale: 50}}
  power-em84: {preset: em84, power-law: 0.0666667, model: power}
  power-gp-draw: {preset: gp-draw, power-law: 0.0666667, model: power}
  power-sg: {preset: sg, power-law: 0.0666667, model: power}
  basic: {preset: none, model: basic, front-end: {subtract-mean: false, arma-order: 0}}
columns:
  Clean: "*_clean"
  20 dB: "*_snr20"
  15 dB: "*_snr15"
  10 dB: "*_snr10"
  5 dB: "*_snr5"
  0 dB: "*_snr0"
  Set A: A
  Set B: B
  Set C: C
  Average: A+B+C  # The paper has no such column. Its figures here weigh its sets by their noises.
mean: Average
published: [Set A, Set B, Set C, Average]
each-noise: true
measures: {Figure 2: cepstral_nmse}
tables:
  Figure 2:  # There on TIMIT.
    baseline: [Noisy]
    sp: [SP]
    em84: [EM84]
    gp-draw: [GP-Draw]
    sg: [SG]
  Tables I, III and V, the logarithm:
    baseline: [Noisy, 69.29, 73.24, 68.37, 70.69]
    sp: [SP, 75.91, 76.77, 74.42, 75.96]
    em84: [EM84, 76.56, 77.23, 75.08, 76.53]
    gp-draw: [GP-Draw, 75.86, 76.75, 74.44, 75.93]
    sg: [SG, 78.17, 78.21, 76.79, 77.91]
  Tables II, IV and VI, the power law:
    power: [Noisy, 78.09, 77.32, 77.01, 77.57]
    power-em84: [EM84, 81.97, 78.71, 82.02, 80.68]
    power-gp-draw: [GP-Draw, 81.85, 78.84, 81.45, 80.57]
    power-sg: [SG, 81.77, 77.94, 82.86, 80.46]
  Section VI-B, without mean subtraction and the ARMA filter:
    basic: [Noisy, 60.92, null, null, null]
