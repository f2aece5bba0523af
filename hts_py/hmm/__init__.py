"""Distributions, trellises and statistics on plain arrays."""
