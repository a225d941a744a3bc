"""Random numbers that stay the same in every release."""

import zlib

import numpy as np
from numpy.random import RandomState


def frozen_stream(purpose: str, seed: int) -> RandomState:
    """A stream for this purpose alone. NumPy keeps RandomState's fixed, and not Generator's."""
    entropy = np.random.SeedSequence(seed, spawn_key=[zlib.crc32(purpose.encode())])
    return RandomState(np.random.PCG64(entropy))
