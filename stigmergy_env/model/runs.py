"""What `simulate` returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.model import scores
from stigmergy_env.model.batch import BatchState
from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.worlds.world import World


@dataclass(frozen=True, eq=False)
class Recording:
    """Means over the runs at the recorded times. With one run, they are that run itself.

    Attributes:
        times: int64, (times,): the steps taken. 0 is the start.
        density: float64, (times, 2, V): the mean share of the ants at each vertex of each layer.
        density_variance: float64, (times, 2, V): its variance. The divisor is the number of runs,
            as in the paper.
        field: float64, (times, 2, V): the mean pheromone.
        stock: float64, (times, V): the mean loads left. None in a world without events.
    """

    times: NDArray[np.int64]
    density: Floats
    density_variance: Floats
    field: Floats
    stock: Floats | None = None


@dataclass(frozen=True, eq=False)
class Runs:
    """The outcome of independent runs. All arrays are float64, and NaN where not defined.

    `trip_length` and `never_delivered` need single ants. So they are NaN in the mean field, and
    above 20,000 ants, which run as counts.

    Attributes:
        efficiency: (runs,): deliveries over those of ants that know the map and all events. NaN if
            even those would deliver nothing.
        deliveries: (runs, steps): the deliveries per ant in each step.
        density: (runs, 2, V): the share of the ants at each vertex, after the last step.
        field: (runs, 2, V): the pheromone after the last step.
        first_delivery: (runs,): the steps until the first delivery. NaN if there was none.
        trip_length: (runs,): the mean length of the finished round trips, over the shortest.
        never_delivered: (runs,): the share of the ants that delivered nothing.
        recording: What `record` asked for, or None.
        pheromones: The settings that the runs were made under, with their deposit and noise. None
            in a pickle from before version 0.3.
    """

    efficiency: Floats
    deliveries: Floats
    density: Floats
    field: Floats
    first_delivery: Floats
    trip_length: Floats
    never_delivered: Floats
    recording: Recording | None
    pheromones: Pheromones | None = None

    def _repr_html_(self) -> str:
        from stigmergy_env.drawing.notebook import runs_html

        return runs_html(self)


def empty_recording(times: NDArray[np.int64], world: World) -> Recording:
    density, variance, field = (np.empty((len(times), 2, len(world.nodes))) for _ in range(3))
    stock = np.empty((len(times), len(world.nodes))) if world.events else None
    return Recording(times, density, variance, field, stock)


def record(recording: Recording, index: int, batch: BatchState) -> None:
    """Reduce over the runs now, so that no run's own history is ever stored."""
    density = batch.density()
    recording.density[index] = density.mean(axis=0)
    recording.density_variance[index] = density.var(axis=0)
    recording.field[index] = batch.field().mean(axis=0)
    if recording.stock is not None:
        recording.stock[index] = batch.stock().mean(axis=0)


def summarise(batch: BatchState, delivered: Floats, recording: Recording | None) -> Runs:
    """The result, from the final state and the mass delivered in each step, which it takes over."""
    state, world = batch.state, batch.world_of(0)
    total = delivered.sum(axis=1)  # whole ants, so that a perfect swarm scores exactly 1
    delivered /= batch.rules.population
    with np.errstate(invalid="ignore"):  # 0 / 0 is the NaN that we want
        # An ant's trips follow each other, so their lengths add up to its last delivery's time.
        mean_trip = state.last_delivery.sum(axis=1) / state.trips.sum(axis=1)
        never_delivered = (state.trips == 0).sum(axis=1) / state.trips.shape[1]
    return Runs(
        efficiency=scores.efficiency(total, batch.settings.n_agents, batch.time, world),
        deliveries=delivered,
        density=batch.density(),
        field=batch.field(),
        first_delivery=np.where(total > 0, (delivered > 0).argmax(axis=1) + 1, np.nan),
        trip_length=mean_trip / (2 * world.distance),
        never_delivered=never_delivered,
        recording=recording,
        pheromones=batch.settings.pheromones,
    )
