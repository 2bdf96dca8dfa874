# For reporting: 5,465 words of LibriSpeech's report speakers, in the test noises. Never tune on it.
# Each strength and mix is the best of librispeech-dev.yaml for that recogniser.
corpus: librispeech
utterances: 288
noise_corpus: noise
noises: [cafe, city, kitchen, market, rain, rink, street, train]
snrs: [clean, 15, 10, 5, 0]
deal: true
tuned: exp/librispeech-dev/best.yaml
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
  gain-only: {preset: default, dereverberate: false}
  features: {preset: default, dereverberate: false, finer_bands: false}
  live: {preset: default, online: true}
  full: {preset: default, strength: 1}
  learned: {preset: learned, strength: tuned}
  learned-audio: {preset: learned, audio: true, strength: tuned}
  adaptive: {preset: adaptive, strength: tuned}
  mmsr-em: {preset: mmsr-em}
  deepfilternet: {rival: deepfilternet, mix: tuned}
  gtcrn: {rival: gtcrn, mix: tuned}
  ul-unas: {rival: ul-unas, mix: tuned}
