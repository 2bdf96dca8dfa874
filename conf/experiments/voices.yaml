# Recorded in a room, with real noise: 1,152 words of VOiCES. The reports call it clean, since none is added.
corpus: voices
snrs: [clean]
tuned: benchmarks/recorded/best.yaml
recognisers:
  chain: {type: nnet3, model: $MASKRECON_CHAIN_MODEL}
  wav2vec2: {type: wav2vec2, model: facebook/wav2vec2-base-960h}
  whisper-tiny: {type: whisper, model: openai/whisper-tiny, language: en, precision: float32}
systems:
  none: {preset: none}
  default: {preset: default}
  default-audio: {preset: default, audio: true}
  live: {preset: default, online: true}
  gain-only: {preset: default, dereverberate: false}
  features: {preset: default, dereverberate: false, finer_bands: false}
  gain-only-audio: {preset: default, dereverberate: false, audio: true}
  ul-unas: {rival: ul-unas, mix: tuned}
  nara-wpe: {rival: nara-wpe, microphones: 1}
  nara-wpe+gain: {preset: default, dereverberate: false, after: {rival: nara-wpe, microphones: 1}}
