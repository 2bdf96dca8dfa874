# WER and CPU time against the resolution of the trellis. Development data: each speaker meets one noise at each SNR.
corpus: an4-dev
utterances: 96
noise_corpus: noise-train
noises: [babble, cars, fireworks, tram, highway, boat, waves, storm]
rotations: 1
snrs: [20, 15, 10, 5, 0]
baseline: fb-t-r3
systems:
  none: {preset: none}
  fb-t-r1: {preset: fb-t, resolution: 1}
  fb-t-r2: {preset: fb-t, resolution: 2}
  fb-t-r3: {preset: fb-t, resolution: 3}
  fb-t-r4: {preset: fb-t, resolution: 4}
  fb-t-r5: {preset: fb-t, resolution: 5}
  fb-t-r6: {preset: fb-t, resolution: 6}
  fb-t-r7: {preset: fb-t, resolution: 7}
  fb-t-r8: {preset: fb-t, resolution: 8}
