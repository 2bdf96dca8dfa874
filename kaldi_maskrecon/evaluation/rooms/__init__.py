"""Speech and noise in measured and simulated rooms, as several microphones hear them."""
