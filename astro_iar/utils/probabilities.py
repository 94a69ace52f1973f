"""Probabilities as text."""


def probability(value: float) -> str:
    """Write a probability. One that floating point cannot hold is still not 0."""
    return "below 1e-300" if value <= 1e-300 else f"{value:.2g}"
