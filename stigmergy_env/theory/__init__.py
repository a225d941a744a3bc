"""What is known without running: the limits of the paper's mean field, and the optimum."""

from stigmergy_env.theory.closed_forms import (
    limit_density,
    limit_field,
    limit_transitions,
    optimal_density,
)
from stigmergy_env.theory.deliveries import optimal_deliveries

__all__ = [
    "limit_density",
    "limit_field",
    "limit_transitions",
    "optimal_deliveries",
    "optimal_density",
]
