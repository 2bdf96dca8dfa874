# For reporting: 1,881 words and the test noises, convolved with measured rooms. Never tune on it.
# A number in a system's name counts its microphones; the other systems take the first.
corpus: librispeech
utterances: 96
noise_corpus: noise
noises: [babble, cafe, city, kitchen, market, rain, rink, street, train]
snrs: [20, 15, 10, 5]
deal: true
variants:
  lecture: {room: lecture}
  meeting: {room: meeting}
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
  beamform-2: {preset: default, beamform: true, microphones: 2}
  beamformit-2: {rival: beamformit, microphones: 2}
  beamformit-2+gain: {preset: default, dereverberate: false, after: {rival: beamformit, microphones: 2}}
  nara-wpe-2: {rival: nara-wpe, microphones: 2}
  nara-wpe-2+gain: {preset: default, dereverberate: false, after: {rival: nara-wpe, microphones: 2}}
