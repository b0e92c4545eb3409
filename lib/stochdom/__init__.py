"""Tests for stochastic dominance."""
