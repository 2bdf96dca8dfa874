# For reporting: 1,881 words and the test noises, at a simulated circle and a measured line. Never tune on it.
# A number in a system's name counts its microphones; the other systems take the first.
corpus: librispeech
utterances: 96
noise_corpus: noise
noises: [babble, cafe, city, kitchen, market, rain, rink, street, train]
snrs: [20, 15, 10, 5]
deal: true
variants:
  still: {room: shoebox}
  moving: {room: shoebox, moving: true}
  turns: {room: shoebox, turns: 4}
  line: {room: office-array}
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
