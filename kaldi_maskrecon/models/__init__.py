"""Speech and noise models: their parameters, their trainers and the model file."""
