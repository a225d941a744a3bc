"""How much each experiment measures."""

import hashlib
from dataclasses import dataclass, replace

VERSION = 1  # of the experiments: raise it when a job of the same name would give another result
EPSILON = 0.5  # the paper's Table 1
WORLDS = ("lattice", "obstacle")


@dataclass(frozen=True)
class Plan:
    """The defaults are the full run. Runs of ε-greedy come in `batches` equal jobs."""

    steps: int = 5000
    batches: int = 20
    table_runs: int = 5000
    placement_runs: int = 200
    error_runs: int = 500
    error_sizes: tuple[int, ...] = (50, 100, 200, 400, 600, 800, 1200, 2000)
    epsilons: tuple[float, ...] = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
    evaporations: tuple[float, ...] = (0.0005, 0.005, 0.05, 0.5)
    diffusions: tuple[float, ...] = (0.5, 0.9, 0.99)

    # Efficiency against swarm size.
    episode: int = 2000
    policies: tuple[str, ...] = (
        "pretrained",
        "epsilon-greedy:0.5",
        "epsilon-greedy:0.1",
        "contrast:0.1",
        "random",
    )
    small_sizes: tuple[int, ...] = (
        10,
        20,
        50,
        100,
        200,
        300,
        500,
        700,
        1000,
        1500,
        2000,
        3000,
        5000,
    )
    large_sizes: tuple[int, ...] = (10**4, 3 * 10**4, 10**5, 10**6, 10**7, 10**8, 10**9)
    scripted_runs: tuple[int, int] = (64, 8)  # of a small swarm, and of a large one
    learned_runs: tuple[int, int] = (16, 4)


FULL = Plan()
QUICK = replace(
    FULL,
    steps=1000,
    batches=5,
    table_runs=50,
    placement_runs=20,
    error_runs=40,
    epsilons=(0.01, 0.1, 0.3, 0.5, 0.7, 0.9),
    evaporations=(0.005, 0.05),
    diffusions=(0.9, 0.99),
    episode=500,
    small_sizes=(10, 50, 200, 1000, 5000),
    large_sizes=(10**5, 10**9),
    scripted_runs=(16, 2),
    learned_runs=(4, 2),
)


def seed_of(name: str) -> int:
    """A job's seed. No two jobs share one, so all their errors are independent."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])


def cost_of(n_agents: float, steps: int, runs: int = 1) -> float:
    """Rough seconds for a scripted policy on the lattice. Large swarms run as counts."""
    return runs * steps * min(1e-6 + 4e-9 * n_agents, 2e-4)
