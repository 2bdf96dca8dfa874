# From maskrecon tune: a sample.
preset: adaptive
prior: prior.npz
strength: 0.5
