"""Stepping and observing a batch: the only entry point to the kernels of `kernels/steps.py`."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import call_directly
from stigmergy_env.model import scores, threads
from stigmergy_env.model.batch import BatchState
from stigmergy_env.model.callback import Callback
from stigmergy_env.model.kernels import Floats, Indices, Observations, rng, steps
from stigmergy_env.model.observation import observation_size

_CALLBACK_NS = 300  # a guess at what a compiled policy takes for one cell


def observe_ants(batch: BatchState) -> Observations:
    """(runs, ants, obs_size)"""
    cells = batch.state.cell
    obs = _observe(batch, cells, np.arange(batch.n_runs + 1) * cells.shape[1])
    return obs.reshape(*cells.shape, -1)


def observe_occupied(batch: BatchState) -> Observations:
    """(rows, obs_size): a row for each occupied cell, run after run."""
    return _observe(batch, batch.state.occupied, _first_rows(batch))


def observe_everywhere(batch: BatchState) -> Observations:
    """(runs·2V, obs_size): a row for each cell of the only world, run after run."""
    cells = np.tile(np.arange(batch.sizes.cells, dtype=np.uint32), (batch.n_runs, 1))
    return _observe(batch, cells, np.arange(batch.n_runs + 1) * batch.sizes.cells)


def draw_units(batch: BatchState) -> Floats:
    """(runs, ants): uniform numbers, each run's from its own stream."""
    units = np.empty(batch.state.cell.shape)
    rng.draw_units(batch.state.stream, units)
    return units


def step_and_reward(batch: BatchState, actions: NDArray[np.int64]) -> tuple[Observations, Floats]:
    """Move each ant by its checked action (runs, ants); return the observations and rewards."""
    state, settings = batch.state, batch.settings
    if settings.reward == "progress":
        return _step_for_progress(batch, actions)
    delivered, obs = step_by_actions(batch, actions, settings.marks)
    if settings.reward == "team":
        return obs, np.repeat(delivered[:, None] / settings.n_agents, actions.shape[1], axis=1)
    return obs, np.equal(state.last_delivery, batch.time).astype(np.float64)


def step_by_actions(
    batch: BatchState, actions: NDArray[np.int64], marks: bool
) -> tuple[Floats, Observations]:
    """Move each ant by its checked action; return the runs' deliveries and observations."""
    delivered, obs = np.empty(batch.n_runs), _empty_observations(batch, *actions.shape)
    cost_ns = batch.sizes.step_ns + obs.size // batch.n_runs // 2
    given = batch.settings.n_slots, batch.knows_highest, actions
    batch.knows_highest = False  # in case the step is interrupted
    _run(batch, steps.step_by_actions, cost_ns, marks, *given, delivered, obs)
    if batch.pass_time(1):
        return delivered, observe_ants(batch)
    batch.knows_highest = True
    return delivered, obs


def step_by_weights(batch: BatchState, weights: Floats) -> Floats:
    """Move by checked weights for the rows of `observe_occupied`; return the delivered mass."""
    delivered = _use_weights(batch, steps.step_by_weights, weights)
    batch.pass_time(1)
    return delivered


def total_after_move(batch: BatchState, weights: Floats, values: Floats) -> Floats:
    """(runs,): see the kernel of this name. It takes no step."""
    return _use_weights(batch, steps.total_after_move, weights, values)


def follow_gradient(batch: BatchState, epsilon: float, contrast: bool, most: int) -> Floats:
    """Take from one to `most` ε-greedy steps, and return the mass delivered, (runs, steps)."""
    step_ns = batch.sizes.step_ns
    count = _stretch(batch, step_ns, most)
    delivered = np.empty((batch.n_runs, count))
    _run(batch, steps.follow_gradient, count * step_ns, False, count, epsilon, contrast, delivered)
    batch.pass_time(count)
    return delivered


def follow_callback(batch: BatchState, callback: Callback, most: int) -> Floats:
    """As `follow_gradient`, for a compiled policy."""
    step_ns = batch.sizes.step_ns + _CALLBACK_NS * batch.sizes.capacity
    count = _stretch(batch, step_ns, most)
    delivered = np.empty((batch.n_runs, count))
    given = count, callback.code.address, callback.parameters, delivered
    _run(batch, steps.follow_callback, count * step_ns, callback.marks, *given, fail=callback.fail)
    batch.pass_time(count)
    return delivered


def _step_for_progress(
    batch: BatchState, actions: NDArray[np.int64]
) -> tuple[Observations, Floats]:
    hops, before = batch.hops_to_goal(), batch.state.cell.copy()
    _, obs = step_by_actions(batch, actions, batch.settings.marks)
    after = batch.state.cell
    arrived = (before >= batch.n_vertices) != (after >= batch.n_vertices)
    # After an arrival the table counts to the next goal, and the one held before is 0 away.
    hops_before, hops_after = hops[batch.first_cell + before], hops[batch.first_cell + after]
    return obs, scores.progress(hops_before, hops_after * ~arrived, arrived, batch.distance)


def _stretch(batch: BatchState, step_ns: int, most: int) -> int:
    """How many steps the kernel may take before it returns to Python."""
    until_change = batch.graphs.next_change - batch.time
    return int(min(most, until_change, threads.steps_at_once(batch.n_runs, step_ns)))


def _run(
    batch: BatchState,
    kernel: Callable[..., int | None],
    cost_ns: int,
    marks: bool,
    *more: Any,
    fail: Callable[[Observations, Floats], None] | None = None,
) -> None:
    """Call a kernel on all runs, given the rough cost of one.

    If it returns a number of rows, `fail` gets those of the observations and the weights.
    """
    extensions, graphs, time = batch.extensions(marks), batch.graphs.now, batch.time
    shared = kernel, extensions is None, graphs, batch.rules, batch.state, extensions

    def job(begin: int, end: int) -> None:
        key = threading.get_ident(), marks
        if key not in batch.workspaces:
            batch.workspaces[key] = batch.sizes.workspace(graphs, marks)
        scratch, block = batch.workspaces[key]
        n_rows = call_directly(*shared, scratch, block, begin, end, time, *more)
        if n_rows and fail:
            fail(scratch.observations[:n_rows], scratch.weights[:n_rows])

    threads.share(job, batch.n_runs, cost_ns, batch.settings.threads)


def _use_weights(
    batch: BatchState, kernel: Callable[..., None], weights: Floats, *more: Any
) -> Floats:
    out, marks = np.empty(batch.n_runs), weights.shape[1] > batch.settings.n_slots
    _run(batch, kernel, batch.sizes.step_ns, marks, weights, _first_rows(batch), *more, out)
    return out


def _observe(batch: BatchState, cells: Indices, first_rows: NDArray[np.int64]) -> Observations:
    out = _empty_observations(batch, first_rows[-1])
    _run(batch, steps.observe_cells, 1 + out.size // batch.n_runs, False, cells, first_rows, out)
    return out


def _empty_observations(batch: BatchState, *shape: int) -> Observations:
    return np.empty((*shape, observation_size(batch.settings.n_slots)), dtype=np.float32)


def _first_rows(batch: BatchState) -> NDArray[np.int64]:
    first_rows = np.zeros(batch.n_runs + 1, dtype=np.int64)
    batch.state.n_occupied.cumsum(out=first_rows[1:])
    return first_rows
