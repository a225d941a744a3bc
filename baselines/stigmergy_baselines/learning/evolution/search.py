"""evolve: tune a compiled policy's parameters on the swarm's efficiency."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from stigmergy_baselines.evaluation.identity import identity, recorded_fields
from stigmergy_baselines.jobs import Job, ResultsFolder, open_results
from stigmergy_baselines.learning.evolution import checkpoints
from stigmergy_baselines.learning.evolution.distributions import (
    Source,
    TaskDistribution,
    distributions_for,
)
from stigmergy_baselines.learning.evolution.episodes import (
    SEEDS,
    Episode,
    draw_episodes,
    dry_run,
    play,
    random_stream,
)
from stigmergy_baselines.legacy.evolved import first_guess
from stigmergy_baselines.policies.deposits import compiled_with_deposit
from stigmergy_baselines.policies.stored import as_stored
from stigmergy_env import CompiledPolicy, Pheromones
from stigmergy_env.checks import checked_progress, real_number, whole_number

_TRAINING, _VALIDATION, _GENERATION = range(3)  # each draws from a random stream of its own
_POLICY_KEYS = ("hash", "network", "marks", "parameters")  # of a stored policy


@dataclass(frozen=True)
class EvolutionSettings:
    """The settings of the search, which its folder records. `evolve` describes the first five."""

    seed: int = 0
    generations: int = 80
    pairs: int = 64
    sigma: float = 0.6
    first_step: float = 0.25
    last_step: float = 0.04
    momentum: float = 0.7
    training_episodes: int = 1000  # the generations draw theirs from so many
    validation_episodes_a_pair: int = 4
    checkpoints: int = 5  # at least
    most_generations_a_checkpoint: int = 25

    def __post_init__(self) -> None:
        for name, least in (("seed", 0), ("generations", 1), ("pairs", 1)):
            vars(self)[name] = whole_number(name, getattr(self, name), least)
        for name in ("sigma", "first_step"):
            vars(self)[name] = real_number(name, getattr(self, name), 0, math.inf, "()")

    def step(self, generation: int) -> float:
        """How far a generation moves a parameter at most. It shrinks, so the search settles."""
        done = generation / self.generations
        return self.sigma * (self.first_step + (self.last_step - self.first_step) * done)

    def stops(self) -> list[int]:
        """After how many generations each checkpoint is made. The first is the start itself."""
        gap = min(-(-self.generations // self.checkpoints), self.most_generations_a_checkpoint)
        return [*range(0, self.generations, gap), self.generations]


def evolve(
    out: str | Path,
    policy: CompiledPolicy | None = None,
    *,
    worlds: Source | str | Iterable[Source | str] | None = None,
    tasks: str | Iterable[str | TaskDistribution] | None = None,
    n_agents: float | Iterable[float] | None = None,
    steps: int | None = None,
    pheromones: Pheromones | None = None,
    noise: float | Iterable[float] | None = None,
    generations: int = EvolutionSettings.generations,
    pairs: int = EvolutionSettings.pairs,
    sigma: float = EvolutionSettings.sigma,
    first_step: float = EvolutionSettings.first_step,
    seed: int = EvolutionSettings.seed,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> CompiledPolicy:
    """Tune a policy's parameters on efficiency, and return the checkpoint that validates best.

    The same call goes on after an interruption, and ends as it would have without one. Each episode
    draws one each of the worlds, tasks, swarm sizes and noises. With none given, the episodes are
    a mix of all tasks, on worlds of size 16 to 64.

    Args:
        out: The folder for the policy, the checkpoints and the learning curve.
        policy: Where the search starts: `network()` or any other `CompiledPolicy`. None takes the
            hand-designed rule of `evolved()`, with a first guess.
        worlds: Worlds, scenarios' names and families. Of a family, the training split is trained on
            and the validation split chooses the checkpoint.
        tasks: The names of tasks to lay over the worlds; "static" leaves a world as it is.
            A `TaskDistribution` brings its own share, worlds, swarm sizes, steps and noises.
        n_agents: Swarm sizes, of which `math.inf` is the mean field. None takes 20 to 200.
        steps: The length of an episode. None takes 3,000, or as the mix has it.
        pheromones: None takes the paper's settings, with the policy's deposit.
        noise: The σ of the readings, in place of that in `pheromones`.
        generations: How many steps the search takes.
        pairs: How many changes a generation tries, each both ways on an episode of its own.
        sigma: The standard deviation of those changes, for each parameter.
        first_step: The size of the first generation's step, in sigmas. It goes evenly to 0.04.
        seed: The same seed gives the same parameters, whatever the workers.
        workers: How many local processes to use, by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        progress: Called now and then with the share of the work that is done.

    Returns:
        The policy with the best checkpoint's parameters, and the deposit that it was evolved under.

    Example:
        >>> import stigmergy_baselines as sb
        >>> best = sb.evolve("ants", sb.network(), worlds="maze", steps=600)  # doctest: +SKIP
    """
    settings = EvolutionSettings(seed, generations, pairs, sigma, first_step)
    progress = checked_progress(progress)
    policy, pheromones = _start(policy, pheromones)
    noise = pheromones.noise or None if noise is None else noise
    distributions = distributions_for(worlds, tasks, n_agents, steps, noise)
    for distribution in distributions:
        dry_run(policy, distribution, pheromones)
    if pheromones.deposit != (policy.deposit or Pheromones().deposit):
        policy = compiled_with_deposit(policy, pheromones.deposit)

    rng, count = random_stream(seed, _TRAINING), settings.training_episodes
    training = [*chain(*draw_episodes(distributions, pheromones, "train", count, rng).values())]
    # These do not depend on the seed, so that the scores of different seeds can be compared.
    rng, count = random_stream(0, _VALIDATION), settings.validation_episodes_a_pair * pairs
    validation = draw_episodes(distributions, pheromones, "validation", count, rng)

    record = _record(policy, distributions, pheromones, settings)
    with open_results(out, "evolution", record, workers=workers, scheduler=scheduler) as folder:
        history: list[checkpoints.Checkpoint] = []
        done, velocity = 0, np.zeros(len(policy.parameters))
        for stop in settings.stops():
            checkpoint = checkpoints.read(folder, stop)
            if is_new := checkpoint is None:
                for generation in range(done, stop):
                    gradient = _estimate_gradient(folder, policy, training, settings, generation)
                    velocity = settings.momentum * velocity + (1 - settings.momentum) * gradient
                    moved = policy.parameters + settings.step(generation) * velocity
                    policy = policy.with_parameters(moved)
                    progress((generation + 1) / (generations + 1))
                scores = _validate(folder, policy, validation)
                checkpoint = checkpoints.Checkpoint(stop, policy.parameters, velocity, scores)
                checkpoints.write(folder, policy, checkpoint)
            assert checkpoint is not None
            history.append(checkpoint)
            done, velocity = stop, checkpoint.velocity
            policy = policy.with_parameters(checkpoint.parameters)
            # On resuming, an old checkpoint must not overwrite what a later one has published.
            if is_new or stop == generations:
                checkpoints.publish(folder, history)
    progress(1.0)
    return policy.with_parameters(checkpoints.best(history).parameters)


def _estimate_gradient(
    folder: ResultsFolder,
    policy: CompiledPolicy,
    training: list[Episode],
    settings: EvolutionSettings,
    generation: int,
) -> np.ndarray:
    """The direction in which efficiency rises, scaled to a mean square of 1.

    It is Σ sign(d)·√|d|·z over the pairs, where d = efficiency(θ + σ·z) − efficiency(θ − σ·z) and z
    is standard normal. The root keeps one lucky find of the food from drowning all other pairs.
    Both halves of a pair play the same episode, so that its luck cancels. Each pair has its own
    episode, so that no single world steers a generation.
    """
    rng = random_stream(settings.seed, _GENERATION, generation)
    changes = rng.standard_normal((settings.pairs, len(policy.parameters)))
    jobs = []
    for number, change in enumerate(settings.sigma * changes):
        pair = [policy.with_parameters(policy.parameters + sign * change) for sign in (1, -1)]
        episode, seed = training[rng.randint(len(training))], rng.randint(SEEDS)
        name = f"generation {generation + 1}, pair {number + 1}"
        jobs.append(Job(name, play, (pair, episode, seed), episode.cost))
    plus, minus = np.array([job["efficiency"] for job in folder.run(jobs, save=False).values()]).T
    gains = np.sign(plus - minus) * np.sqrt(np.abs(plus - minus))
    gradient: np.ndarray = (gains[:, None] * changes).sum(axis=0)
    gradient /= math.sqrt(np.mean(gradient**2)) or 1.0
    return gradient


def _validate(
    folder: ResultsFolder, policy: CompiledPolicy, validation: dict[str, list[Episode]]
) -> dict[str, float]:
    """The mean efficiency by distribution and over all. Every checkpoint plays the same runs."""
    played = [(name, episode) for name in validation for episode in validation[name]]
    jobs = [
        Job(f"validation {number + 1}", play, ([policy], episode, SEEDS + number), episode.cost)
        for number, (_, episode) in enumerate(played)
    ]
    scores = np.array([job["efficiency"][0] for job in folder.run(jobs, save=False).values()])
    names = np.array([name for name, _ in played])
    means = {name: float(scores[names == name].mean()) for name in validation}
    return means | {checkpoints.SCORE: float(scores.mean())}


def _start(policy: object, pheromones: object) -> tuple[CompiledPolicy, Pheromones]:
    """The policy and the pheromones, either of which has its default from the other's deposit."""
    if not isinstance(pheromones, Pheromones | None):
        raise TypeError(f"pheromones={pheromones!r} is not a Pheromones: give Pheromones(...)")
    if policy is None:
        policy = first_guess(pheromones.deposit if pheromones else "top-up")
    if not isinstance(policy, CompiledPolicy):
        raise TypeError(
            f"policy={policy!r} is not a CompiledPolicy: give CompiledPolicy(function, parameters)"
        )
    if not len(policy.parameters):
        raise ValueError(f"policy={policy!r} has nothing to tune: give it parameters")
    return policy, pheromones or Pheromones(deposit=policy.deposit or Pheromones().deposit)


def _record(
    policy: CompiledPolicy,
    distributions: list[TaskDistribution],
    rules: Pheromones,
    settings: EvolutionSettings,
) -> dict[str, object]:
    """All that the result depends on. A folder that was made with anything else is refused."""
    start = as_stored(policy, {})
    return asdict(settings) | {
        "policy": {key: start[key] for key in _POLICY_KEYS if key in start},
        "pheromones": recorded_fields(rules),
        "lessons": {  # a stored key
            distribution.name: {
                "share": distribution.share,
                "worlds": identity(distribution.worlds),
                "task": distribution.task,
                "n_agents": [f"{size:.0f}" for size in distribution.n_agents],
                "steps": int(distribution.steps),
                "noise": [float(noise) for noise in distribution.noise],
            }
            for distribution in distributions
        },
    }
