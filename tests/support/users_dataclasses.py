"""Dataclasses with which users extend the scripted policies, in the names of release 0.1.0.

Stored hashes cover this code, so it may not change.
"""

import dataclasses

import stigmergy_baselines as sb
import stigmergy_env as se


@dataclasses.dataclass(frozen=True)
class Wary(sb.EpsilonGreedy):
    floor: float = 0.05

    def __call__(self, obs):
        return super().__call__(obs) + self.floor * se.split_observation(obs).filled


@dataclasses.dataclass(frozen=True, order=True)
class Sharp(sb.Contrast):
    powers: tuple = dataclasses.field(default_factory=lambda: (2,))

    def __call__(self, obs):
        return super().__call__(obs) ** self.powers[0]


@dataclasses.dataclass(frozen=True, eq=False)
class Warier(Wary):
    epsilon: float = 0.3

    def __hash__(self):
        return 1


def wrapped(policy):
    return lambda obs: policy(obs)


POLICIES = {"wary": Wary(0.2), "sharp": Sharp(), "warier": Warier(), "wrapped": wrapped(Wary())}


def benchmark(out):
    return sb.benchmark(out, POLICIES, quick=True, n_agents=5, workers=1)
