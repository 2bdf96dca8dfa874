# For tuning: the simulated part of arrays.yaml with other speakers and noises, and by its seed other rooms.
corpus: librispeech-dev
utterances: 96
noise_corpus: noise-train
noises: [babble, birds, cars, tram, waves]
snrs: [20, 15, 10, 5]
deal: true
seed: 1
variants:
  still: {room: shoebox}
  moving: {room: shoebox, moving: true}
  turns: {room: shoebox, turns: 4}
tuned: benchmarks/recorded/best.yaml
recognisers:
  chain: {type: nnet3, model: $MASKRECON_CHAIN_MODEL}
  wav2vec2: {type: wav2vec2, model: facebook/wav2vec2-base-960h}
  whisper-tiny: {type: whisper, model: openai/whisper-tiny, language: en, precision: float32}
systems:
  none: {preset: none}
  default: {preset: default}
  gain-only: {preset: default, dereverberate: false}
  ul-unas: {rival: ul-unas, mix: tuned}
  beamform-2: {preset: default, beamform: true, microphones: 2}
  beamformit-2: {rival: beamformit, microphones: 2}
  beamformit-2+gain: {preset: default, dereverberate: false, after: {rival: beamformit, microphones: 2}}
  nara-wpe-2: {rival: nara-wpe, microphones: 2}
  nara-wpe-2+gain: {preset: default, dereverberate: false, after: {rival: nara-wpe, microphones: 2}}
  beamform-4: {preset: default, beamform: true, microphones: 4}
  beamformit-4: {rival: beamformit, microphones: 4}
  beamformit-4+gain: {preset: default, dereverberate: false, after: {rival: beamformit, microphones: 4}}
  nara-wpe-4: {rival: nara-wpe, microphones: 4}
  nara-wpe-4+gain: {preset: default, dereverberate: false, after: {rival: nara-wpe, microphones: 4}}
