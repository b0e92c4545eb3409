"""Verdicts, efficient sets and plots."""
