# For tuning: rooms.yaml with other speakers, noises and rooms.
corpus: librispeech-dev
utterances: 96
noise_corpus: noise-train
noises: [babble, birds, cars, tram, waves]
snrs: [20, 15, 10, 5]
deal: true
seed: 1
variants:
  office: {room: office}
  stairway: {room: stairway}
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
  gain-only-audio: {preset: default, dereverberate: false, audio: true}
  ul-unas: {rival: ul-unas, mix: tuned}
  nara-wpe: {rival: nara-wpe, microphones: 1}
  nara-wpe+gain: {preset: default, dereverberate: false, after: {rival: nara-wpe, microphones: 1}}
  beamform-2: {preset: default, beamform: true, microphones: 2}
  beamformit-2: {rival: beamformit, microphones: 2}
  beamformit-2+gain: {preset: default, dereverberate: false, after: {rival: beamformit, microphones: 2}}
  nara-wpe-2: {rival: nara-wpe, microphones: 2}
  nara-wpe-2+gain: {preset: default, dereverberate: false, after: {rival: nara-wpe, microphones: 2}}
