"""An event given to a running simulation does what it would have done in the world."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import stigmergy_env as se
from reference_ants import Remembering, unfused
from reference_beyond import changing_bridge
from stigmergy_baselines import EpsilonGreedy, Eraser
from stigmergy_env.model.simulate import Simulation

GREEDY = EpsilonGreedy(0.3)


@pytest.mark.parametrize(
    ("policy", "n_agents"),
    [
        *(
            (each, n)
            for each in (GREEDY, Eraser(0.2), unfused(GREEDY))
            for n in (9, 10**6, math.inf)
        ),
        (Remembering(GREEDY), 9),
    ],
)
def test_it_gives_the_runs_of_simulate(policy, n_agents):
    planned = se.scenario("double-bridge").with_events(se.Wipe(40), se.Wipe(90))
    live, pieces = Simulation(planned, policy, n_agents, 2, seed=0), []
    for event in changing_bridge().events:
        pieces.append(live.advance(event.step - live.time))
        live.add_event(event)
    pieces.append(live.advance(100 - live.time))
    runs = se.simulate(live.world, policy, n_agents, 100, 2, seed=0)
    assert len(live.world.events) == 8
    assert_array_equal(np.hstack(pieces), runs.deliveries)
    assert_array_equal(live.field(), runs.field)


@pytest.mark.parametrize("event", [se.Wipe(4), se.Wipe(6), se.Food(5, "nest")], ids=repr)
def test_an_event_that_cannot_happen_now_changes_nothing(event):
    live = Simulation("double-bridge", GREEDY, 9, seed=0)
    live.advance(5)
    with pytest.raises(ValueError, match=type(event).__name__):
        live.add_event(event)
    live.advance(20)
    assert live.world.events == ()
    assert_array_equal(live.field(), se.simulate("double-bridge", GREEDY, 9, 25, seed=0).field)
