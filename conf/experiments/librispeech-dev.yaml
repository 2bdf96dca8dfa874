# For tuning: ten minutes of LibriSpeech's development speakers, in noises that the shipped network has not heard.
# Each list of levels is tried in full, and the best for each recogniser goes into best.yaml.
corpus: librispeech-dev
utterances: 80
noise_corpus: noise-train
noises: [babble, birds, cars, tram, waves]
snrs: [clean, 15, 10, 5, 0]
deal: true
variants:
  as-recorded: {}
  reverberant: {rt60: 0.5}
  telephone: {telephone: true}
recognisers:
  chain: {type: nnet3, model: $MASKRECON_CHAIN_MODEL}
  wav2vec2: {type: wav2vec2, model: facebook/wav2vec2-base-960h}
  whisper-tiny: {type: whisper, model: openai/whisper-tiny, language: en, precision: float32}
  whisper-base: {type: whisper, model: openai/whisper-base, language: en, precision: float32}
  pocketsphinx: {type: pocketsphinx}
systems:
  none: {preset: none}
  default: {preset: default}
  learned: {preset: learned, strength: [0.5, 0.7, 0.85, 1]}
  learned-audio: {preset: learned, audio: true, strength: [0.5, 0.7, 0.85, 1]}
  adaptive: {preset: adaptive, strength: [0.25, 0.5, 1]}
  mmsr-em: {preset: mmsr-em}
  deepfilternet: {rival: deepfilternet, mix: [0, 0.05, 0.15, 0.3, 0.5, 0.7]}
  gtcrn: {rival: gtcrn, mix: [0, 0.05, 0.15, 0.3, 0.5, 0.7]}
  ul-unas: {rival: ul-unas, mix: [0, 0.05, 0.15, 0.3, 0.5, 0.7]}
