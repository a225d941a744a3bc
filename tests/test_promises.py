"""What users rely on for ever: the public names, and the seeded episodes of each -v0 environment.

After adding a public name or an argument, run `python tests/test_promises.py names`. It rewrites
public_names.txt, and never a released list. `... episodes` rewrites the episodes: do that for a
new environment or version, never to make this test pass.
"""

import ast
import dataclasses
import hashlib
import importlib
import inspect
import json
import re
import sys
import typing
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import pettingzoo
import pytest
import typer
from numpy.testing import assert_allclose

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines import cli

NAMES = Path(__file__).parent / "fixtures" / "public_names.txt"
# The public names of each release, and how the hash of that list begins.
RELEASED_NAMES = {
    "released_names.txt": "3380c8739747b9d5",
    "release-0.2/public_names.txt": "4c31562bed3f309f",
}
EPISODES = Path(__file__).parent / "fixtures" / "v0_episodes.json"
PUBLIC_MODULES = (
    "stigmergy_env",
    "stigmergy_env.foraging_v0",
    "stigmergy_env.sb3",
    "stigmergy_env.theory",
    "stigmergy_baselines",
    "stigmergy_baselines.nn",
)


def signature(function):
    """Names, order, kinds and defaults. Annotations may change."""
    whole = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in whole.parameters.values()]
    return str(inspect.Signature(bare))


def describe(name, thing):
    only_a_type = typing.get_origin(thing) or typing.Protocol in getattr(thing, "__bases__", ())
    yield name + (signature(thing) if callable(thing) and not only_a_type else "")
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
    lines += describe("Runs.recording", se.Recording)
    lines += describe("stigmergy_baselines.EfficiencyCallback", sb.EfficiencyCallback)
    first_names = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for short in module.__all__:
            name, thing = f"{module.__name__}.{short}", getattr(module, short)
            first = first_names.setdefault(id(thing), name)
            lines += describe(name, thing) if name == first else [f"{name} is {first}"]
    return sorted(lines)


def parameters(line):
    """The positional names in order, and for each name its kind and its default or None."""
    line = re.sub("<[^>]*>", lambda enum: repr(enum[0]), line)  # its repr is no Python
    args = ast.parse(f"def f({line.partition('(')[2] or ')'}: ...").body[0].args
    positional = [each.arg for each in args.posonlyargs + args.args]
    defaults = dict(zip(reversed(positional), reversed(args.defaults), strict=False))
    defaults |= zip((each.arg for each in args.kwonlyargs), args.kw_defaults, strict=True)
    defaults = {name: ast.unparse(value) for name, value in defaults.items() if value}
    found = {
        each.arg: (kind, defaults.get(each.arg))
        for kind in ("posonlyargs", "args", "kwonlyargs")
        for each in getattr(args, kind)
    }
    return positional, found | {
        kind: (kind, "empty") for kind in ("vararg", "kwarg") if getattr(args, kind)
    }


def still_serves(released, present):
    """Whether every call that fits the released line means the same under the present one."""
    (old_order, old), (new_order, new) = parameters(released), parameters(present)
    return (
        ("(" in released) == ("(" in present)
        and (new_order if "vararg" in old else new_order[: len(old_order)]) == old_order
        and all(new.get(name) == parameter for name, parameter in old.items())
        and all(default for name, (_, default) in new.items() if name not in old)
    )


@pytest.mark.parametrize(
    ("present", "serves"),
    [
        ("f(a, b=1, *, c=2)", True),
        ("f(a, b=1, new=None, *, newer=0, c=2, **more)", True),
        ("f(a, new=0, b=1, *, c=2)", False),
        ("f(a, b=1, *, c=2, required)", False),
        ("f(a, b=2, *, c=2)", False),
        ("f(a, *, b=1, c=2)", False),
        ("f(a, /, b=1, *, c=2)", False),
        ("f(renamed, b=1, *, c=2)", False),
        ("f(a, b=1)", False),
        ("f", False),
    ],
)
def test_a_signature_may_only_gain_parameters_with_defaults(present, serves):
    assert still_serves("f(a, b=1, *, c=2)", present) == serves


@pytest.mark.parametrize(("file", "checksum"), RELEASED_NAMES.items())
def test_every_released_name_and_signature_still_serves(file, checksum):
    pytest.importorskip("stable_baselines3")
    text = (NAMES.parent / file).read_text(encoding="utf-8")
    digest = hashlib.sha256(text.encode()).hexdigest()
    assert digest.startswith(checksum), "what was released cannot change: restore the file"
    present = {line.partition("(")[0]: line for line in public_names()}
    released = {line.partition("(")[0]: line for line in text.splitlines()}
    assert sorted(released.keys() - present.keys()) == [], "gone, which breaks users' code"
    changed = [line for name, line in released.items() if not still_serves(line, present[name])]
    assert changed == [], "changed in a way that breaks users' code"


def test_nothing_becomes_public_by_accident():
    pytest.importorskip("stable_baselines3")
    listed = NAMES.read_text(encoding="utf-8").splitlines()
    assert public_names() == listed, "if you mean it, run `python tests/test_promises.py names`"


def choose(obs, step):
    """Mostly the first best slot, and every third time the last, which may be empty."""
    best = se.split_observation(obs).best
    return np.where((np.arange(len(best)) + step) % 3, best.argmax(axis=1), best.shape[1] - 1)


def parallel_episodes(**settings):
    if not hasattr(pettingzoo, "make"):
        pytest.skip("this PettingZoo has no registry")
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
