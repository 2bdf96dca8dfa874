chain:
  deepfilternet: 0.5
  gtcrn: 0.3
  ul-unas: 0.3
wav2vec2:
  deepfilternet: 0.3
  gtcrn: 0.3
  ul-unas: 0.3
whisper-tiny:
  deepfilternet: 0.3
  gtcrn: 0.3
  ul-unas: 0.5
pocketsphinx:
  deepfilternet: 0.05
  gtcrn: 0.05
  ul-unas: 0.15
