"""The trained voice and its file."""
