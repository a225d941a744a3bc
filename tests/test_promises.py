"""What users rely on for ever: the public names, and the seeded episodes of each -v0 environment.

After adding a public name, run `python tests/test_promises.py names` and check that the diff only
adds. `... episodes` rewrites the episodes: do that for a new environment or version, never to make
this test pass.
"""

import dataclasses
import importlib
import inspect
import json
import sys
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import pettingzoo
import pytest
import typer
from numpy.testing import assert_allclose

import stigmergy_env as se
from stigmergy_baselines import cli
from stigmergy_env.model.runs import Recording

NAMES = Path(__file__).parent / "fixtures" / "public_names.txt"
EPISODES = Path(__file__).parent / "fixtures" / "v0_episodes.json"
PUBLIC_MODULES = (
    "stigmergy_env",
    "stigmergy_env.foraging_v0",
    "stigmergy_env.sb3",
    "stigmergy_env.theory",
    "stigmergy_baselines",
)


def signature(function):
    """Names, order, kinds and defaults. Annotations may change."""
    whole = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in whole.parameters.values()]
    return str(inspect.Signature(bare))


def describe(name, thing):
    yield name + (signature(thing) if callable(thing) else "")
    if not isinstance(thing, type):
        return
    members = set(getattr(thing, "_fields", ()))
    if dataclasses.is_dataclass(thing):
        members |= {field.name for field in dataclasses.fields(thing)}
    for base in thing.__mro__:
        if base.__module__.startswith("stigmergy"):
            members |= {*vars(base), *inspect.get_annotations(base)}
    for member in members:
        if not member.startswith("_"):
            value = getattr(thing, member, None)
            yield f"{name}.{member}" + (signature(value) if callable(value) else "")


def describe_command(name, command):
    yield from (f"{name} {flag}" for each in command.params for flag in each.opts)
    for word, subcommand in getattr(command, "commands", {}).items():
        yield f"{name} {word}"
        yield from describe_command(f"{name} {word}", subcommand)


def public_names():
    lines = list(describe_command("stigmergy", typer.main.get_command(cli.app)))
    lines += [f"gymnasium {env_id}" for env_id in gymnasium.registry if "stigmergy/" in env_id]
    lines += describe("MeanField-v0", type(gymnasium.make("stigmergy/MeanField-v0")))
    lines += describe("Runs.recording", Recording)
    first_names = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for short in module.__all__:
            name, thing = f"{module.__name__}.{short}", getattr(module, short)
            first = first_names.setdefault(id(thing), name)
            lines += describe(name, thing) if name == first else [f"{name} is {first}"]
    return sorted(lines)


def test_the_public_names_and_signatures_are_the_promised_ones():
    pytest.importorskip("stable_baselines3")
    promised, present = set(NAMES.read_text(encoding="utf-8").splitlines()), set(public_names())
    assert sorted(promised - present) == [], "gone or changed, which breaks users' code"
    assert sorted(present - promised) == [], "new: run `python tests/test_promises.py names`"


def choose(obs, step):
    """Mostly the first best slot, and every third time the last, which may be empty."""
    best = se.split_observation(obs).best
    return np.where((np.arange(len(best)) + step) % 3, best.argmax(axis=1), best.shape[1] - 1)


def parallel_episodes(**settings):
    env = pettingzoo.make(
        "parallel", "stigmergy/foraging-v0", n_agents=4, max_cycles=40, **settings
    )
    pinned = {"positions": [], "returns": [], "last observation": [], "state": []}
    for seed in (0, None):
        (obs, _), returns = env.reset(seed=seed), np.zeros(4)
        for step in range(40):
            slots = choose(np.stack(list(obs.values())), step)
            obs, rewards, *_ = env.step(dict(zip(obs, slots, strict=True)))
            returns += list(rewards.values())
            pinned["positions"].append(env.unwrapped.swarm.positions[0])
        pinned["returns"].append(returns)
        pinned["last observation"].append(obs["ant_0"])
        pinned["state"].append(env.state().reshape(4, -1) @ np.arange(env.state().size // 4))
    return pinned


def vector_episodes():
    env = se.SwarmVectorEnv(["rooms", "streets"], 2, 2, 15, reward="progress")
    (obs, _), rewards = env.reset(seed=0), []
    for step in range(30):
        obs, reward, *_ = env.step(choose(obs, step))
        rewards.append(reward)
    return {"rewards": rewards, "last observations": obs}


def mean_field_episode(env_id, act):
    env = gymnasium.make(env_id, world="double-bridge", max_cycles=30)
    (obs, _), rewards = env.reset(seed=0), []
    for step in range(30):
        obs, reward, _, _, info = env.step(act(obs, step))
        rewards.append(reward)
    return {"rewards": rewards, "last observation": obs, **info}


PLAYS = {
    "foraging-v0, lattice": partial(parallel_episodes, n_slots=7, reward="progress"),
    "foraging-v0, obstacle": partial(parallel_episodes, world="obstacle", slots="fixed"),
    "foraging-v0, double-bridge": partial(
        parallel_episodes,
        world="double-bridge",
        reward="team",
        pheromones=se.Pheromones(0.1, initial=1, deposit="proportional"),
    ),
    "SwarmVectorEnv, families": vector_episodes,
    "MeanField-v0": partial(
        mean_field_episode,
        "stigmergy/MeanField-v0",
        lambda obs, step: np.eye(3)[choose(obs, step)] + 0.25,
    ),
    "MeanFieldEpsilon-v0": partial(
        mean_field_episode, "stigmergy/MeanFieldEpsilon-v0", lambda _, step: [step % 3 / 2 - 0.75]
    ),
}


@pytest.mark.parametrize("name", PLAYS)
def test_a_seeded_episode_is_the_promised_one(name):
    promised, played = json.loads(EPISODES.read_text(encoding="utf-8"))[name], PLAYS[name]()
    assert played.keys() == promised.keys()
    for key, values in played.items():
        assert_allclose(np.ravel(values), promised[key], rtol=1e-6, atol=1e-12, err_msg=key)


def episodes_as_json():
    """With one line for each quantity."""
    plays = []
    for name, play in PLAYS.items():
        lines = [
            f'    "{key}": [{", ".join(f"{value:.8g}" for value in np.ravel(values))}]'
            for key, values in play().items()
        ]
        plays.append(f'  "{name}": {{\n' + ",\n".join(lines) + "\n  }")
    return "{\n" + ",\n".join(plays) + "\n}"


if __name__ == "__main__":
    file, write = {
        "names": (NAMES, lambda: "\n".join(public_names())),
        "episodes": (EPISODES, episodes_as_json),
    }[sys.argv[1]]
    file.write_text(write() + "\n", encoding="utf-8")
