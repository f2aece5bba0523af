"""Config, corpus and the stages that make a voice."""
