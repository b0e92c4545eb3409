"""Numerical solvers: empirical likelihood and the non-negative quadratic programme."""
