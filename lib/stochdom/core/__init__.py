"""Samples and their checks, dominance curves, ways to resample, and results."""
