"""The compiled rules of the model.

Kernels fill the arrays they are given and trust every index: `batch.py` validates and allocates.

A *cell* is a vertex of the doubled graph, numbered layer·V + vertex. An *edge* is a directed one.
A step is always: choose from the field at time t, move, update the field from the old positions
and the marks, then pick up from piles.
"""

from stigmergy_env.model.kernels.arrays import (
    ANTS,
    COUNTS,
    DENSITY,
    DEPOSITS,
    N_MARKS,
    SINGLE_PARTS,
    SLOT_PARTS,
    Extensions,
    Floats,
    Graph,
    Indices,
    Observations,
    Rules,
    State,
)

__all__ = [
    "ANTS",
    "COUNTS",
    "DENSITY",
    "DEPOSITS",
    "N_MARKS",
    "SINGLE_PARTS",
    "SLOT_PARTS",
    "Extensions",
    "Floats",
    "Graph",
    "Indices",
    "Observations",
    "Rules",
    "State",
]
