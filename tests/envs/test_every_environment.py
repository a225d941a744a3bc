"""What all entry points promise alike: safe copies, fresh arrays, seeds and clear refusals."""

import copy
import math
import pickle
import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import gymnasium
import numpy as np
import pytest

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy

MAZES = se.family("maze", size=8)


class Kind(NamedTuple):
    """How to make, reset and step one kind of environment. A step's action is a number."""

    make: Callable
    reset: Callable
    step: Callable


def sb3_env(**settings):
    pytest.importorskip("stable_baselines3")
    from stigmergy_env.sb3 import SwarmVecEnv

    return SwarmVecEnv(**settings)


def sb3_reset(env, seed):
    if seed is not None:
        env.seed(seed)
    return env.reset()


def by_keyword(env, seed):
    return env.reset(seed=seed)


def aec_reset(env, seed):
    env.reset(seed=seed)
    return env.last()


def aec_step(env, slot):
    turns = []
    for _ in env.possible_agents:
        turns.append(env.last())
        env.step(slot)
    return turns


def mean_field_step(env, slot):
    n_cells, n_slots = env.action_space.shape
    return env.step(np.tile(np.arange(n_slots) == slot, (n_cells, 1)) + 0.25)


def vector_step(env, slot):
    return env.step(np.full(env.num_envs, slot))


def parallel_step(env, slot):
    return *env.step(dict.fromkeys(env.possible_agents, slot)), env.state()


BATCH = {"n_agents": 6, "n_envs": 2}
SHORT = {"max_cycles": 7, **BATCH}  # so that the tests pass through automatic resets
KINDS = {
    "Swarm": Kind(
        partial(se.Swarm, **BATCH), by_keyword, lambda env, slot: env.step(np.full((2, 6), slot))
    ),
    "parallel": Kind(partial(se.parallel_env, n_agents=6), by_keyword, parallel_step),
    "AEC": Kind(partial(se.env, n_agents=6), aec_reset, aec_step),
    "parallel, family": Kind(
        partial(se.parallel_env, world=MAZES, n_agents=6), by_keyword, parallel_step
    ),
    "AEC, family": Kind(partial(se.env, world=MAZES, n_agents=6), aec_reset, aec_step),
    "mean field": Kind(
        partial(gymnasium.make, "stigmergy/MeanField-v0"), by_keyword, mean_field_step
    ),
    "vector": Kind(partial(se.SwarmVectorEnv, **SHORT), by_keyword, vector_step),
    "vector, same step, family": Kind(
        partial(se.SwarmVectorEnv, world=MAZES, autoreset_mode="SameStep", **SHORT),
        by_keyword,
        vector_step,
    ),
    "SB3": Kind(partial(sb3_env, **SHORT), sb3_reset, vector_step),
    "SB3, family": Kind(partial(sb3_env, world=MAZES, **SHORT), sb3_reset, vector_step),
}
WITHOUT_CHANCE = {
    "epsilon": Kind(
        partial(gymnasium.make, "stigmergy/MeanFieldEpsilon-v0"),
        by_keyword,
        lambda env, slot: env.step([slot / 5]),
    )
}
CHANGING = se.scenario("double-bridge").with_events(
    se.Food(0, "long-3", 0.5), se.Close(2, [("short-1", "short-2")]), se.Wipe(5)
)
ALL_ON = {
    "world": CHANGING,
    "pheromones": se.Pheromones(deposit="top-up", noise=0.1),
    "marks": True,
}
KINDS |= {
    f"{name}, all on": KINDS[name]._replace(make=partial(KINDS[name].make, **ALL_ON))
    for name in ("parallel", "AEC", "vector", "SB3")
}
random_kinds = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
all_kinds = pytest.mark.parametrize(
    "kind", (KINDS | WITHOUT_CHANCE).values(), ids=KINDS | WITHOUT_CHANCE
)


def pickled(env):
    return pickle.loads(pickle.dumps(env))


def pickled_read_only(env):
    """As Ray's object store hands it over: the arrays come back read-only."""
    buffers = []
    data = pickle.dumps(env, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[buffer.raw().tobytes() for buffer in buffers])


every_copy = pytest.mark.parametrize("clone", [copy.deepcopy, pickled, pickled_read_only])


def play(kind, env, steps=10):
    return [kind.step(env, step % 6) for step in range(steps)]


def episode(kind, env, seed=None):
    return [kind.reset(env, seed), *play(kind, env)]


def parts(value):
    """Every array and dict inside a returned value."""
    if isinstance(value, Mapping):
        yield value
        value = list(value.values())
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield value
    elif isinstance(value, list | tuple | np.ndarray):
        for item in value:
            yield from parts(item)


def fingerprint(value):
    """Everything in a returned value: arrays, scalars and keys. NaN equals NaN here."""
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(fingerprint, value))
    return repr(value)


def test_the_fingerprint_sees_a_change_anywhere():
    def step(obs=0.0, reward=0.0, ended=False, key="efficiency", score=math.nan):
        return {"ant_0": np.array([obs])}, {"ant_0": reward}, ended, [{key: score}]

    changes = [{}, {"obs": 1.0}, {"reward": 1.0}, {"ended": True}, {"key": "k"}, {"score": 1.0}]
    assert len({fingerprint(step(**change)) for change in changes * 2}) == len(changes)


@all_kinds
def test_a_seed_repeats_an_episode_and_those_after_it(kind):
    fresh, used = kind.make(), kind.make()
    episode(kind, used)
    for seed in (3, None):
        assert fingerprint(episode(kind, fresh, seed)) == fingerprint(episode(kind, used, seed))


@random_kinds
def test_other_seeds_and_later_episodes_differ(kind):
    env = kind.make()
    seeds = [0, None, None, 1, None, 2, None]
    assert len({fingerprint(episode(kind, env, seed)) for seed in seeds}) == len(seeds)


@random_kinds
@every_copy
def test_copies_made_before_the_first_reset_differ(kind, clone):
    env = kind.make()
    assert len({fingerprint(episode(kind, each)) for each in (clone(env), clone(env), env)}) == 3


@pytest.mark.parametrize("name", ["parallel", "AEC", "mean field", "vector", "SB3"])
def test_copies_sample_their_own_random_actions(name):
    env = KINDS[name].make()

    def sample(env):
        space = env.action_space("ant_0") if callable(env.action_space) else env.action_space
        return np.array([space.sample() for _ in range(20)])

    assert not np.array_equal(sample(copy.deepcopy(env)), sample(copy.deepcopy(env)))


@all_kinds
@every_copy
def test_a_copy_made_in_mid_episode_goes_on_identically(kind, clone):
    env = kind.make()
    episode(kind, env)
    twin = clone(env)
    first, second = ([*play(kind, each), *episode(kind, each)] for each in (env, twin))
    assert fingerprint(first) == fingerprint(second)


@all_kinds
def test_what_was_returned_never_changes(kind):
    env, returned, copies = kind.make(), [], []
    for step in range(20):
        returned.append(kind.step(env, step % 6) if step % 10 else kind.reset(env, 0))
        copies.append(copy.deepcopy(returned[-1]))
    assert fingerprint(returned) == fingerprint(copies)
    assert list(map(len, parts(returned))) == list(map(len, parts(copies)))


@all_kinds
def test_nothing_returned_is_shared_between_ants_or_steps(kind):
    env = kind.make()
    kind.reset(env, 0)
    everything = list(parts(play(kind, env)))
    spans = sorted(
        np.lib.array_utils.byte_bounds(part) for part in everything if isinstance(part, np.ndarray)
    )
    assert all(end <= start for (_, end), (start, _) in pairwise(spans))
    assert len(set(map(id, everything))) == len(everything)


@all_kinds
def test_writing_into_what_was_returned_changes_no_later_step(kind):
    env, twin = kind.make(), kind.make()
    returned, _ = kind.reset(env, 0), kind.reset(twin, 0)
    if kind.step is aec_step:  # its `last` is a look-up, so the first turn would be seen again
        returned = []
    for step in range(10):
        for part in list(parts(returned)):
            part.fill(1) if isinstance(part, np.ndarray) else part.clear()
        returned = kind.step(env, step % 6)
        assert fingerprint(returned) == fingerprint(kind.step(twin, step % 6))


@all_kinds
def test_a_step_before_the_first_reset_is_refused(kind):
    with pytest.raises(RuntimeError, match=r"call reset\(\)"):
        kind.step(kind.make(), 0)


@all_kinds
@pytest.mark.parametrize("seed", [-1, 1.5])
def test_a_bad_seed_leaves_the_episode_as_it_was(kind, seed):
    env = kind.make()
    episode(kind, env, 0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match=f"seed={seed}"):
        kind.reset(env, seed)
    assert fingerprint(play(kind, env)) == fingerprint(play(kind, twin))


MAKERS = {
    name: kind.make for name, kind in (KINDS | WITHOUT_CHANCE).items() if "all on" not in name
}
MAKERS["simulate"] = partial(se.simulate, world="lattice", policy=EpsilonGreedy(), steps=1)
BAD_SETTINGS = [
    ("world", "lattic", []),
    ("slots", "random", []),
    ("n_slots", 5, []),
    ("n_slots", 8.5, []),
    ("pheromones", 0.5, []),
    ("marks", "yes", ["simulate", "epsilon"]),
    ("reward", "food", ["simulate"]),
    *(("max_cycles", value, ["simulate", "Swarm"]) for value in (0, math.nan, None)),
    *(("n_agents", value, ["mean field", "epsilon"]) for value in (0, 2.5, "9")),
    ("n_agents", math.inf, ["mean field", "epsilon", "simulate"]),
    ("n_envs", 0, ["mean field", "epsilon", "simulate", "parallel", "AEC"]),
]


@pytest.mark.parametrize(
    ("maker", "name", "value"),
    [
        (maker, name, value)
        for name, value, exempt in BAD_SETTINGS
        for maker in MAKERS
        if maker.split(",")[0] not in exempt
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_by_name_and_value(maker, name, value):
    with pytest.raises((ValueError, TypeError), match=re.escape(f"{name}={value!r}") + r".*: \w+"):
        MAKERS[maker](**{name: value})


@random_kinds
def test_the_pheromones_and_slots_that_were_asked_for_are_used(kind):
    def played(**settings):
        return fingerprint(episode(kind, kind.make(**settings), 0))

    changes = [{}, {"pheromones": se.Pheromones(bonus=100)}, {"slots": "fixed"}, {"n_slots": 9}]
    assert len({played(**change) for change in changes}) == len(changes)
