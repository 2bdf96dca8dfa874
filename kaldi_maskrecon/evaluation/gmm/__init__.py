"""The embedded recogniser: Kaldi's monophone HMM-GMM code from the kaldi-hmm-gmm wheel, and a word loop."""
