# Section 6. kaldi_maskrecon/evaluation/papers/paper.py explains the keys.
paper: >-
  González, Gómez, Peinado, Ma and Barker, "Spectral reconstruction and noise model estimation based on a
  masking model for noise robust speech recognition" (2017)
front-end: {config: es201108_16k.conf}
subtract-mean: true
prior: {num-gauss: 256}
systems:
  baseline: {preset: none}
  afe: {preset: afe, model: afe}  # a front end of its own, for training too
  oracle: {preset: mdi-oracle, edge-frames: 40}
  binary: {preset: mdi-binary, edge-frames: 40}
  soft-mmsr: {preset: mdi-soft-mmsr, edge-frames: 40}
  soft-sigmoid: {preset: mdi-soft-sigmoid, edge-frames: 40}
  mmsr: {preset: mmsr-interp, edge-frames: 40}
  em1: {preset: mmsr-em, edge-frames: 40, num-noise-gauss: 1}
  em2: {preset: mmsr-em, edge-frames: 40, num-noise-gauss: 2}
  em4: {preset: mmsr-em, edge-frames: 40, num-noise-gauss: 4}
  em6: {preset: mmsr-em, edge-frames: 40, num-noise-gauss: 6}
  em8: {preset: mmsr-em, edge-frames: 40, num-noise-gauss: 8}
  em10: {preset: mmsr-em, edge-frames: 40, num-noise-gauss: 10}
columns:
  T-01: T-01
  T-02: T-02
  T-03: T-03
  T-04: T-04
  T-05: T-05
  T-06: T-06
  T-07: T-07
  Avg.: "T-0[1-7]"
mean: Avg.
relative-improvement: true
measures: {Table 2: rmse, Table 6: noise_rmse, Table 8: rmse}
tables:
  Table 2:
    baseline: [Baseline, 0.00, 1.14, 1.51, 1.50, 1.62, 1.41, 1.64, 1.26]
    oracle: [MDI Oracle, 0.00, 0.38, 0.53, 0.52, 0.57, 0.47, 0.57, 0.43]
    binary: [MDI Binary, 0.07, 0.62, 1.05, 1.08, 1.07, 0.97, 1.03, 0.84]
    soft-mmsr: [MDI Soft MMSR, 0.12, 0.57, 0.95, 1.01, 0.94, 0.93, 0.91, 0.78]
    soft-sigmoid: [MDI Soft Sigmoid, 0.13, 0.59, 0.91, 0.96, 0.96, 0.86, 0.93, 0.76]
    mmsr: [MMSR, 0.08, 0.58, 0.95, 1.01, 0.98, 0.90, 0.93, 0.78]
  Table 4:
    baseline: [Baseline, 87.69, 75.30, 53.24, 53.15, 46.80, 56.36, 45.38, 59.70]
    afe: [ETSI AFE (here AFE-style), 88.25, 81.41, 69.14, 64.80, 67.44, 66.34, 68.78, 72.31]
    oracle: [MDI Oracle, 87.69, 86.74, 84.46, 84.44, 83.19, 85.90, 82.38, 84.97]
    binary: [MDI Binary, 86.96, 80.78, 58.47, 52.74, 59.63, 56.14, 61.42, 65.16]
    soft-mmsr: [MDI Soft MMSR, 87.52, 83.65, 66.62, 63.78, 63.48, 69.19, 65.31, 71.36]
    soft-sigmoid: [MDI Soft Sigmoid, 87.22, 83.95, 69.76, 65.31, 67.01, 69.42, 68.19, 72.98]
    mmsr: [MMSR, 87.54, 83.28, 69.23, 64.49, 64.88, 70.63, 66.93, 72.43]
  Table 6:  # T-01 has no noise to measure, so the mean is that of T-02 to T-07, as in the paper's text.
    mmsr: [Interpolated, 4.21, 0.32, 0.41, 0.47, 0.36, 0.46, 0.34, null]
    em1: [GMM 1 Gauss., 4.00, 0.27, 0.31, 0.38, 0.30, 0.36, 0.27, 0.32]
    em2: [GMM 2 Gauss., 4.17, 0.28, 0.30, 0.37, 0.27, 0.36, 0.25, 0.31]
    em4: [GMM 4 Gauss., 4.20, 0.29, 0.31, 0.37, 0.27, 0.36, 0.26, 0.31]
    em6: [GMM 6 Gauss., 4.20, 0.29, 0.32, 0.37, 0.28, 0.36, 0.27, 0.32]
    em8: [GMM 8 Gauss., 4.19, 0.29, 0.32, 0.37, 0.28, 0.36, 0.27, 0.32]
    em10: [GMM 10 Gauss., 4.19, 0.30, 0.32, 0.37, 0.28, 0.36, 0.27, 0.32]
  Table 8:
    mmsr: [Interpolated, 0.08, 0.58, 0.95, 1.01, 0.98, 0.90, 0.93, 0.78]
    em1: [GMM 1 Gauss., 0.06, 0.56, 0.86, 0.95, 0.94, 0.83, 0.90, 0.73]
    em2: [GMM 2 Gauss., 0.08, 0.56, 0.84, 0.93, 0.88, 0.81, 0.86, 0.71]
    em4: [GMM 4 Gauss., 0.09, 0.56, 0.85, 0.92, 0.88, 0.80, 0.86, 0.71]
    em6: [GMM 6 Gauss., 0.09, 0.56, 0.85, 0.92, 0.89, 0.80, 0.87, 0.71]
    em8: [GMM 8 Gauss., 0.09, 0.57, 0.86, 0.92, 0.89, 0.80, 0.88, 0.72]
    em10: [GMM 10 Gauss., 0.09, 0.57, 0.86, 0.92, 0.89, 0.81, 0.89, 0.72]
  Table 10:
    mmsr: [Interpolated, 87.54, 83.28, 69.23, 64.49, 64.88, 70.63, 66.93, 72.43]
    em1: [GMM 1 Gauss., 87.60, 83.22, 68.52, 64.21, 62.86, 70.47, 64.34, 71.60]
    em2: [GMM 2 Gauss., 87.58, 83.36, 68.78, 64.34, 64.75, 70.54, 67.21, 72.37]
    em4: [GMM 4 Gauss., 87.67, 83.22, 69.62, 63.95, 65.78, 70.48, 68.41, 72.73]
    em6: [GMM 6 Gauss., 87.54, 83.45, 69.23, 64.23, 65.25, 69.33, 67.98, 72.43]
    em8: [GMM 8 Gauss., 87.52, 82.57, 69.08, 64.45, 65.20, 68.60, 66.84, 72.04]
    em10: [GMM 10 Gauss., 87.60, 82.65, 67.79, 64.58, 65.01, 68.69, 66.19, 71.79]
