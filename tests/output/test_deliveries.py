import numpy as np
import pytest
from matplotlib.figure import Figure

import stigmergy_env as se
from stigmergy_baselines.output.deliveries import draw_deliveries, event_marks


def test_waves_become_their_rate_and_nothing_shows_before_it_happens():
    waves = np.zeros(3000)
    waves[1000::20] = 1  # five deliveries in 100 steps, from step 1,001 on
    plot = Figure().subplots()
    window = draw_deliveries(plot, {"mine": waves}, {1000: "opens", 3000: "late"}, round_trip=28)
    steps, rate = plot.lines[0].get_data()
    assert not rate[steps <= 1000].any()
    assert rate[steps > 1000 + window] == pytest.approx(5, rel=0.01)
    assert [(text.get_position()[0], text.get_text()) for text in plot.texts] == [(1000, "opens")]


def test_each_step_with_events_gets_one_mark():
    edge = [("a", "b")]
    events = se.Close(0, edge), se.Food(5, "a", 0), se.Food(5, "b"), se.Open(9, edge), se.Wipe(9)
    assert event_marks(events) == {0: "edges close", 5: "food moves", 9: "edges open, fields wiped"}
