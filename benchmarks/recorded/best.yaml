chain:
  deepfilternet: 0.5
  gtcrn: 0.3
  ul-unas: 0.3
  learned: 1.0
  adaptive: 0.25
wav2vec2:
  deepfilternet: 0.3
  gtcrn: 0.3
  ul-unas: 0.3
  learned-audio: 1.0
whisper-tiny:
  deepfilternet: 0.3
  gtcrn: 0.3
  ul-unas: 0.7
  learned-audio: 1.0
pocketsphinx:
  deepfilternet: 0.05
  gtcrn: 0.05
  ul-unas: 0.15
  learned-audio: 1.0
whisper-base:
  deepfilternet: 0.3
  gtcrn: 0.5
  ul-unas: 0.7
  learned-audio: 0.85
