"""What `simulate` returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.model import scores
from stigmergy_env.model.colonies import Colonies
from stigmergy_env.model.kernels import Floats
from stigmergy_env.worlds.world import World


@dataclass(frozen=True, eq=False)
class Recording:
    """Moments over the runs at the recorded times. With one run, the means are that run itself."""

    times: NDArray[np.int64]  # (times,) steps taken; 0 is the start
    density: Floats  # (times, 2, V) the mean
    density_variance: Floats  # (times, 2, V) divided by the number of runs, as in the paper
    field: Floats  # (times, 2, V) the mean
    stock: Floats | None = None  # (times, V) the mean loads left; None in a world without events


@dataclass(frozen=True, eq=False)
class Runs:
    """The outcome of independent runs. A value is NaN where it is not defined.

    `trip_length` and `never_delivered` need single ants, so they are NaN in the mean field and
    for swarms that run as counts.
    """

    efficiency: Floats  # (runs,) 1 for ants that know map and events; NaN if they deliver none
    deliveries: Floats  # (runs, steps) per ant, made in each step
    density: Floats  # (runs, 2, V) after the last step
    field: Floats  # (runs, 2, V) after the last step
    first_delivery: Floats  # (runs,) the steps it took; NaN if there was none
    trip_length: Floats  # (runs,) the mean of the finished round trips, over the shortest, 2k
    never_delivered: Floats  # (runs,) the share of the ants
    recording: Recording | None  # if `record` was given


def empty_recording(times: NDArray[np.int64], world: World) -> Recording:
    density, variance, field = (np.empty((len(times), 2, len(world.nodes))) for _ in range(3))
    stock = np.empty((len(times), len(world.nodes))) if world.events else None
    return Recording(times, density, variance, field, stock)


def record(recording: Recording, index: int, colonies: Colonies) -> None:
    """Reduce over the runs now, so that no run's own history is ever stored."""
    density = colonies.density()
    recording.density[index] = density.mean(axis=0)
    recording.density_variance[index] = density.var(axis=0)
    recording.field[index] = colonies.field().mean(axis=0)
    if recording.stock is not None:
        recording.stock[index] = colonies.stock().mean(axis=0)


def summarise(colonies: Colonies, delivered: Floats, recording: Recording | None) -> Runs:
    """The result, from the final state and the mass delivered in each step, which it takes over."""
    state, world = colonies.state, colonies.world
    total = delivered.sum(axis=1)  # whole ants, so that a perfect swarm scores exactly 1
    delivered /= colonies.population
    with np.errstate(invalid="ignore"):  # 0 / 0 is the NaN that we want
        # An ant's trips follow each other, so their lengths add up to its last delivery's time.
        mean_trip = state.last_delivery.sum(axis=1) / state.trips.sum(axis=1)
        never_delivered = (state.trips == 0).sum(axis=1) / state.trips.shape[1]
    return Runs(
        efficiency=scores.efficiency(total, colonies.n_agents, colonies.time, world),
        deliveries=delivered,
        density=colonies.density(),
        field=colonies.field(),
        first_delivery=np.where(total > 0, (delivered > 0).argmax(axis=1) + 1, np.nan),
        trip_length=mean_trip / (2 * world.distance),
        never_delivered=never_delivered,
        recording=recording,
    )
