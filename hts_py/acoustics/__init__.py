"""Audio, WORLD analysis and vocoding, mel-cepstra and delta windows."""
