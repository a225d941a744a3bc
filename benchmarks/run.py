"""Measure the environments beside their peers and yardsticks, and print Markdown tables.

`make bench` runs this. Keep the machine otherwise idle.
"""

import argparse
import json
import platform
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path

import earlier_commit
import optimum
import scaling
import throughput
import training
from workloads import TRAINING_WORLDS

from stigmergy_baselines.output.text import size_label
from stigmergy_env.model.threads import checked_threads

ROUNDS = 3
RELEASE_0_2 = "a5d61fd"
TRAINING_SIZES = (256, 4), (32, 32)
Row = tuple[str, ...]


def time_peers(python: Path) -> dict:
    script = Path(__file__).with_name("peers.py")
    output = subprocess.run([python, script], check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(output.splitlines()[-1])


def time_everyone(peers: Path) -> dict:
    """The best of a few rounds. They take turns, since a shared machine's speed comes and goes."""
    rounds = [
        time_peers(peers)
        | {
            "parallel": throughput.parallel_env(),
            "idle": throughput.do_nothing_env(),
            "swarm": throughput.swarm(),
            "one thread": throughput.swarm(threads=1),
            "copy": throughput.copy_of_output(),
            "fused": throughput.simulate(),
            "numpy": throughput.plain_numpy(),
        }
        | {
            (name, size): throughput.training(worlds, *size)
            for name, worlds in TRAINING_WORLDS.items()
            for size in TRAINING_SIZES
        }
        for _ in range(ROUNDS)
    ]
    versions = [speeds.pop("versions") for speeds in rounds]
    best = {name: max(speeds[name] for speeds in rounds) for name in rounds[0]}
    return best | {"versions": versions[0]}


def training_rows(speeds: dict) -> Iterator[Row]:
    for name in TRAINING_WORLDS:
        yield name, *(f"{speeds[name, size] / 1e6:.3g}" for size in TRAINING_SIZES)
    thants = (speeds[f"thants {n_envs} × {n_agents}"] for n_envs, n_agents in TRAINING_SIZES)
    yield "Thants, on a 12 × 12 grid", *(f"{speed / 1e6:.3g}" for speed in thants)


def ratio_rows(speeds: dict) -> Iterator[Row]:
    for path, our_name, rival, their_name in (
        ("`parallel_env.step`, 600 ants", "parallel", "the do-nothing environment", "idle"),
        ("`parallel_env.step`, 600 ants", "parallel", "MAgent2 `gather`", "magent2"),
        ("`Swarm.step`, 64 × 200 ants", "swarm", "Thants, 64 × 200 ants", "thants"),
        ("`Swarm.step`, 64 × 200 ants", "swarm", "JaxMARL MPE, 4,096 envs", "jaxmarl"),
        ("the same on one thread", "one thread", "only copying its output", "copy"),
        ("`simulate`, ε-greedy, 800 ants", "fused", "plain batched NumPy", "numpy"),
    ):
        ours, theirs = speeds[our_name] / 1e6, speeds[their_name] / 1e6
        yield path, f"{ours:.3g}", rival, f"{theirs:.3g}", f"{ours / theirs:.3g}×"


def commit_rows(commit: str) -> Iterator[Row]:
    for name, then, now in earlier_commit.times_beside(commit):
        yield name, f"{1000 * then:,.1f}", f"{1000 * now:,.1f}", f"{then / now:.2f}×"


def mappo_rows() -> Iterator[Row]:
    speed, share, old_speed = training.mappo_beside(RELEASE_0_2)
    yield "`mappo.py`, ant-steps a second", f"{speed:,.0f}"
    yield "the environment's share of its time", f"{share:.0%}"
    yield "release 0.2's `train_ppo.py`, ant-steps a second", f"{old_speed:,.0f}"
    yield "their ratio", f"{speed / old_speed:.2g}×"


def cost_rows() -> Iterator[Row]:
    yield "`SwarmVecEnv`'s share of PPO's time", f"{throughput.share_of_ppo():.1%}"
    time, memory = scaling.growth({"n_agents": 10**6, "steps": 2000}, {"n_agents": 10**9})
    yield "10⁹ ants over 10⁶, time", f"{time:.2f}×"
    yield "10⁹ ants over 10⁶, memory", f"{memory:.2f}×"
    for path, fused in (("`simulate`", True), ("`MeanField-v0`", False)):
        gigabytes = scaling.peak_memory_of_a_million_vertices(fused) / 1e9
        yield f"mean field on 10⁶ vertices, {path}", f"{gigabytes:.2f} GB"
    with tempfile.TemporaryDirectory() as cache:
        yield "first start, import to first step", f"{scaling.start_up(cache):.2g} s"
        second = min(scaling.start_up(cache) for _ in range(3))
        yield "second start, import to first step", f"{second:.2g} s"


def growth_rows() -> Iterator[Row]:
    for change, before, after in scaling.tenfold_changes():
        yield change, *(f"{ratio:.2g}×" for ratio in scaling.growth(before, after))


def policy_rows() -> Iterator[Row]:
    for name, times in throughput.run_times():
        yield name, *(f"{1000 * time:,.0f}" for time in times)


def print_table(header: Row, rows: Iterable[Row]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, required=True, help="the Python of the peers")
    parser.add_argument("--beside", metavar="COMMIT", help="an earlier commit to time as well")
    given = parser.parse_args()
    speeds = time_everyone(given.peers)
    versions = {name: version(name) for name in ("numpy", "numba", "torch")} | speeds["versions"]
    print(
        f"{checked_threads(None)} cores, {platform.machine()}, Python {platform.python_version()}"
    )
    print(", ".join(f"{name} {number}" for name, number in versions.items()))
    sizes = (f"{n_envs} × {n_agents} ants" for n_envs, n_agents in TRAINING_SIZES)
    print_table(("`SwarmVectorEnv` in", *sizes), training_rows(speeds))
    print_table(("path", "ours", "beside", "theirs", "ratio"), ratio_rows(speeds))
    if given.beside:
        print_table(("work", f"ms at {given.beside}", "ms now", "gain"), commit_rows(given.beside))
    print_table(("training on one core", "measured"), mappo_rows())
    print_table(("cost", "measured"), cost_rows())
    print_table(("change", "time", "memory"), growth_rows())
    print_table(("ms a run", *map(size_label, throughput.SIZES)), policy_rows())
    print_table(optimum.HEADER, optimum.rows())


if __name__ == "__main__":
    main()
