"""Precautions for running a policy that somebody else wrote."""

import copy
import pickle
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

import cloudpickle
import networkx as nx
import numpy as np

import stigmergy_env as se
from stigmergy_baselines.policies.scripted import EpsilonGreedy
from stigmergy_env.checks import warn
from stigmergy_env.model.actions import checked_output
from stigmergy_env.model.callback import callback_of
from stigmergy_env.model.kernels import Floats, Observations
from stigmergy_env.model.policy import slot_settings, warn_if_deposit_is_lost
from stigmergy_env.model.slots import checked_n_slots

_Policy = TypeVar("_Policy")
_OUR_FOLDERS = (Path(se.__file__).parent, Path(__file__).parents[1])
_ROUNDING = 1e-5  # of a probability; a GPU need not sum in the same order twice


def fresh(policy: _Policy) -> _Policy:
    """A copy, so that what a policy keeps between calls cannot reach the next measurement."""
    try:
        return copy.deepcopy(policy)
    except Exception:  # it holds a lock or a connection, say, and has to serve as it is
        return policy


@contextmanager
def failures_named(policy: str) -> Iterator[None]:
    """Put whatever goes wrong in one line, with the place in the user's code if it was there."""
    try:
        yield
    except Exception as error:  # the user's policy may raise anything
        theirs = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename != contextmanager.__code__.co_filename
            and not any(Path(frame.filename).is_relative_to(ours) for ours in _OUR_FOLDERS)
        ]
        if not theirs:
            raise ValueError(f"policy {policy!r}: {error}") from error
        raise ValueError(
            f"policy {policy!r} raised {type(error).__name__} at {theirs[0].filename}, line "
            f"{theirs[0].lineno}: {error}"
        ) from error


def warn_of_slips(
    name: str,
    policy: se.Policy | se.MemoryPolicy,
    world: se.World,
    n_slots: int | None = None,
    deposit_given: bool = False,
) -> None:
    """Warn of a lost deposit, a hidden state and dropout, which all give a wrong score in silence.

    `deposit_given` says that the user has chosen a deposit, so that the policy needs none.
    """
    if callback_of(policy):
        return
    try:
        n_slots = checked_n_slots(slot_settings(policy, None, n_slots)[1], world.max_degree)
        answers = _repeated_answers(_with_its_closure(policy), _mid_episode_observations(n_slots))
    except Exception:  # the runs will report it, if it happens there too
        return
    if answers.shape[-1] > n_slots and not deposit_given:
        warn_if_deposit_is_lost(policy, name)
    if np.ptp(answers, axis=0).max() > _ROUNDING:
        warn(
            f"{name} gives different answers to the same observations, so its score may mean "
            "nothing: it is called for each occupied vertex, not for each ant. If it keeps a "
            "hidden state, give it the methods initial_state(n) and step(obs, state). If it is "
            "random, turn dropout off with eval(), and return probabilities, not samples",
        )


def probabilities(weights: Floats) -> Floats:
    """The weights of the actions, scaled to sum to 1."""
    total = weights.sum(axis=-1, keepdims=True)
    return weights / np.where(total > 0, total, 1)


def _repeated_answers(policy: se.Policy | se.MemoryPolicy, obs: Observations) -> Floats:
    """(answers, ants, actions): its probabilities, each time for the same observations."""
    if isinstance(policy, se.MemoryPolicy):  # it is called for each ant, and so may be random
        weights, _ = policy.step(obs.copy(), policy.initial_state(len(obs)))
        return checked_output(obs.shape, weights)[None]
    # Other observations come between, for a state that holds only the last ones.
    first, second, _, third = (
        probabilities(checked_output(obs.shape, policy(each.copy())))
        for each in (obs, obs, obs[::-1], obs)
    )
    return np.stack([first, second, third])


def _with_its_closure(policy: _Policy) -> _Policy:
    """`fresh`, which also copies what a function has captured."""
    with suppress(Exception):
        copied: _Policy = pickle.loads(cloudpickle.dumps(policy))
        return copied
    return fresh(policy)


@cache
def _mid_episode_observations(n_slots: int) -> Observations:
    """(ants, obs_size), from a world so small that both fields are soon uneven all over it."""
    ring = nx.circulant_graph(15, range(1, min(n_slots // 2, 3) + 1))
    swarm = se.Swarm(se.World(ring, 0, 7), n_agents=32, n_slots=n_slots, threads=1)
    obs, rng = swarm.reset(seed=0), np.random.default_rng(0)
    for _ in range(100):
        obs, _ = swarm.step(se.sample_actions(EpsilonGreedy(0.8), obs, rng))
    return obs.reshape(-1, obs.shape[-1])
