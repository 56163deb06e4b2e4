"""The searches: the genetic algorithm, the exact solver and the published methods."""
