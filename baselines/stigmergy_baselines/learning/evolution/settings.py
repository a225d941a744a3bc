"""The settings of the search."""

import math
from dataclasses import dataclass
from numbers import Integral, Real


@dataclass(frozen=True)
class EvolutionSettings:
    """`evolve` describes the first four."""

    seed: int = 0
    generations: int = 80
    pairs: int = 64
    sigma: float = 0.6
    first_step: float = 0.25  # how far a generation moves each parameter at most, in sigmas
    last_step: float = 0.04
    momentum: float = 0.7
    training_episodes: int = 1000  # the generations draw theirs from so many
    validation_episodes_a_pair: int = 4
    checkpoints: int = 5  # at least
    most_generations_a_checkpoint: int = 25

    def __post_init__(self) -> None:
        for name, least in (("seed", 0), ("generations", 1), ("pairs", 1)):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
                raise ValueError(f"{name}={value!r} will not do: give a whole number from {least}")
            vars(self)[name] = int(value)
        sigma: object = self.sigma
        if not (isinstance(sigma, Real) and 0 < float(sigma) < math.inf):
            raise ValueError(f"sigma={sigma!r} will not do: give a number above 0")
        vars(self)["sigma"] = float(sigma)

    def step(self, generation: int) -> float:
        """It shrinks evenly, so that the search settles."""
        done = generation / self.generations
        return self.sigma * (self.first_step + (self.last_step - self.first_step) * done)

    def stops(self) -> list[int]:
        """After how many generations each checkpoint is made. The first is the start itself."""
        gap = min(-(-self.generations // self.checkpoints), self.most_generations_a_checkpoint)
        return [*range(0, self.generations, gap), self.generations]
