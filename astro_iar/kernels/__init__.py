"""Compiled loops. They know numba and numpy, and nothing else."""
