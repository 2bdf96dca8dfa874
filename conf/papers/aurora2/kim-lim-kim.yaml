# Section 5. kaldi_maskrecon/evaluation/papers/paper.py explains the keys.
paper: Kim, Lim and Kim, "Clean speech feature estimation based on soft spectral masking"
# The paper gives 23 channels, C1 to C12 and the log energy. It mentions no mean subtraction, and names neither
# the front end nor the size of the prior.
front-end: {config: es201108.conf, use-energy: true}
subtract-mean: false
systems:
  baseline: {preset: none}
  imm: {preset: imm}
  imm-sap: {preset: imm-sap}
  imm-nmp: {preset: imm-nmp}
columns:
  Clean: "*_clean"
  20 dB: "*_snr20"
  15 dB: "*_snr15"
  10 dB: "*_snr10"
  5 dB: "*_snr5"
  0 dB: "*_snr0"
  set A: A
  set B: B
  set C: C
  Average: A+B+C
mean: Average
published: [set A, set B, set C, Average]
tables:
  Table 1:
    baseline: [Baseline, 61.34, 55.75, 66.14, 60.06]
    imm: [IMM only, 80.69, 81.35, 76.23, 80.06]
    imm-sap: [IMM+SAP, 80.94, 81.96, 77.15, 80.59]
    imm-nmp: [IMM+NMP, 83.77, 83.90, 78.80, 82.83]
