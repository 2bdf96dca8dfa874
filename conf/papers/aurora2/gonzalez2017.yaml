# Section 6. kaldi_maskrecon/evaluation/papers/paper.py explains the keys.
paper: >-
  González, Gómez, Peinado, Ma and Barker, "Spectral reconstruction and noise model estimation based on a
  masking model for noise robust speech recognition" (2017)
front-end: {config: es201108.conf}
subtract-mean: true
prior: {num-gauss: 256}
systems:
  baseline: {preset: none}
  afe: {preset: afe, model: afe}  # a front end of its own, for training too
  oracle: {preset: mdi-oracle, edge-frames: 20}
  # Its 7 dB again, if the noise is the noisy Mel magnitude less the clean: -10 log10((1 + 10^-0.35)^2 - 1).
  oracle-magnitudes: {preset: mdi-oracle, edge-frames: 20, oracle-threshold: -0.39}
  binary: {preset: mdi-binary, edge-frames: 20}
  soft-mmsr: {preset: mdi-soft-mmsr, edge-frames: 20}
  soft-sigmoid: {preset: mdi-soft-sigmoid, edge-frames: 20}
  mmsr: {preset: mmsr-interp, edge-frames: 20}
  em1: {preset: mmsr-em, edge-frames: 20, num-noise-gauss: 1}
  em2: {preset: mmsr-em, edge-frames: 20, num-noise-gauss: 2}
  em4: {preset: mmsr-em, edge-frames: 20, num-noise-gauss: 4}
  em6: {preset: mmsr-em, edge-frames: 20, num-noise-gauss: 6}
  em8: {preset: mmsr-em, edge-frames: 20, num-noise-gauss: 8}
columns:
  Clean: "[AB]_*_clean"
  20 dB: "[AB]_*_snr20"
  15 dB: "[AB]_*_snr15"
  10 dB: "[AB]_*_snr10"
  5 dB: "[AB]_*_snr5"
  0 dB: "[AB]_*_snr0"
  -5 dB: "[AB]_*_snr-5"
  Avg.: A+B
mean: Avg.
relative-improvement: true
plotted: [baseline, mmsr, oracle]
measures: {Table 1: rmse, Table 5: noise_rmse, Table 7: rmse}
tables:
  Table 1:
    baseline: [Baseline, 0.00, 1.01, 1.32, 1.67, 2.06, 2.50, 2.97, 1.71]
    oracle: [MDI Oracle, 0.00, 0.37, 0.48, 0.61, 0.75, 0.91, 1.10, 0.62]
    oracle-magnitudes: [MDI Oracle in magnitudes]
    binary: [MDI Binary, 0.19, 0.79, 0.97, 1.19, 1.51, 2.01, 2.38, 1.29]
    soft-mmsr: [MDI Soft MMSR, 0.06, 0.58, 0.75, 0.93, 1.15, 1.45, 1.83, 0.97]
    soft-sigmoid: [MDI Soft Sigmoid, 0.12, 0.59, 0.75, 0.94, 1.16, 1.43, 1.76, 0.97]
    mmsr: [MMSR, 0.06, 0.58, 0.74, 0.92, 1.12, 1.38, 1.69, 0.95]
  Table 3:
    baseline: [Baseline, 99.10, 97.40, 92.84, 76.18, 43.44, 22.87, 12.94, 66.54]
    afe: [ETSI AFE (here AFE-style), 99.24, 98.24, 96.87, 93.38, 84.43, 60.98, 27.25, 86.78]
    oracle: [MDI Oracle, 99.10, 99.04, 98.84, 98.17, 96.39, 90.73, 74.06, 96.63]
    oracle-magnitudes: [MDI Oracle in magnitudes]
    binary: [MDI Binary, 98.88, 97.60, 95.48, 90.66, 78.83, 54.75, 24.24, 83.46]
    soft-mmsr: [MDI Soft MMSR, 98.89, 98.04, 96.74, 92.81, 81.92, 57.96, 27.39, 85.49]
    soft-sigmoid: [MDI Soft Sigmoid, 98.87, 98.16, 96.77, 92.82, 81.54, 58.08, 27.70, 85.47]
    mmsr: [MMSR, 98.88, 98.22, 97.06, 93.72, 84.09, 61.54, 28.56, 86.93]
  Table 5:
    mmsr: [Interpolated, 3.82, 0.40, 0.39, 0.37, 0.36, 0.35, 0.33, 0.37]
    em1: [GMM 1 Gauss., 3.18, 0.35, 0.33, 0.31, 0.29, 0.27, 0.24, 0.31]
    em2: [GMM 2 Gauss., 3.52, 0.35, 0.32, 0.30, 0.28, 0.26, 0.22, 0.30]
    em4: [GMM 4 Gauss., 3.62, 0.36, 0.33, 0.31, 0.29, 0.26, 0.22, 0.31]
    em6: [GMM 6 Gauss., 3.63, 0.36, 0.34, 0.32, 0.30, 0.27, 0.22, 0.32]
    em8: [GMM 8 Gauss., 3.62, 0.37, 0.35, 0.34, 0.31, 0.28, 0.22, 0.33]
  Table 7:
    mmsr: [Interpolated, 0.06, 0.58, 0.74, 0.92, 1.12, 1.38, 1.69, 0.95]
    em1: [GMM 1 Gauss., 0.03, 0.57, 0.73, 0.91, 1.12, 1.40, 1.73, 0.95]
    em2: [GMM 2 Gauss., 0.06, 0.56, 0.71, 0.88, 1.11, 1.41, 1.74, 0.93]
    em4: [GMM 4 Gauss., 0.06, 0.56, 0.72, 0.89, 1.13, 1.46, 1.79, 0.95]
    em6: [GMM 6 Gauss., 0.06, 0.57, 0.73, 0.91, 1.17, 1.51, 1.84, 0.98]
    em8: [GMM 8 Gauss., 0.06, 0.58, 0.74, 0.94, 1.21, 1.57, 1.88, 1.01]
  Table 9:
    mmsr: [Interpolated, 98.88, 98.22, 97.06, 93.72, 84.09, 61.54, 28.56, 86.93]
    em1: [GMM 1 Gauss., 99.10, 98.42, 97.09, 93.37, 82.81, 58.07, 25.12, 85.95]
    em2: [GMM 2 Gauss., 99.08, 98.29, 97.17, 94.06, 84.91, 61.48, 27.75, 87.18]
    em4: [GMM 4 Gauss., 99.03, 98.27, 97.02, 94.02, 84.64, 61.79, 28.70, 87.15]
    em6: [GMM 6 Gauss., 99.07, 98.38, 96.98, 93.96, 84.13, 60.03, 27.86, 86.70]
    em8: [GMM 8 Gauss., 99.04, 98.32, 97.13, 93.92, 83.80, 58.55, 26.86, 86.34]
