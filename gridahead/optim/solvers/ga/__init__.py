"""The default solver: a genetic algorithm, compiled with numba."""
