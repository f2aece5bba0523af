"""Durations, parameter generation and global variance."""
