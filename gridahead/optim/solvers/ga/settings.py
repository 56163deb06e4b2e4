"""What can be tuned about the genetic algorithm."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GaSettings:
    population: int = 3
    """Members on each of the two islands."""
    walk_length: float = 8.0
    """Moves in one mutation, for each degree of freedom of the problem."""
    temperature: float = 0.01
    """The loss that a walk accepts at first, as a share of the money that one load or generator moves."""
    crossover_rate: float = 0.6
    response_rate: float = 0.3
    """The share of moves that follow the present prices; the others are random."""
    compound_rate: float = 0.5
    """The chance that a move goes on to a further load or generator."""
    patience: int = 3
    """An island stops after so many children without a gain."""
    restarts: int = 4
    """While the islands disagree, they start afresh, at most so many times."""
