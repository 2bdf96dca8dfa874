# mmsr-em with the energy column left noisy, to show what compensating it is worth.
preset: mmsr-em
energy: keep
