"""Models of one phrase, trained on several takes of it and then sampled."""
