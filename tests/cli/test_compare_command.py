"""`stigmergy compare`, called as from a shell."""

import io
import json
import math
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import own_policies
import stigmergy_env as se
from real_files import INPUTS
from reference_ants import Remembering
from stigmergy_baselines import Contrast, EpsilonGreedy, Eraser, load_policy
from stigmergy_baselines.cli import main
from stigmergy_baselines.evaluation import slot_order
from stigmergy_baselines.evaluation.scoring import require_round_trip
from stigmergy_baselines.evaluation.swarm_size import ants_needed
from stigmergy_baselines.experiments.compare.presentation import as_search_table

MIXED = "--task moved --noise 0.1 --agents 20 --policy eraser@top-up --policy contrast --seed 3"
SMALL = "--world double-bridge --steps 100 --runs 4"
CHECKOUT = Path(__file__).parents[2]
ROOM = INPUTS / "room-32-32-4.map"


@pytest.fixture
def compare(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def run(line, *more):
        code = main(["compare", "--json", "out.json", *line.split(), *more])
        out, err = capsys.readouterr()
        text = Path("out.json").read_bytes() if Path("out.json").exists() else "{}"
        saved = json.loads(text, parse_constant=pytest.fail)
        return SimpleNamespace(code=code, out=out, err=err, saved=saved, cells=saved.get("results"))

    return run


def row(table, policy):
    return next(re.split(r"  +", line) for line in table.splitlines() if line.startswith(policy))


def test_the_mean_field_of_the_papers_policy_is_the_reference_value(compare):
    done = compare("--policy epsilon-greedy --agents inf")
    assert (done.code, done.err) == (0, "")
    assert row(done.out, "epsilon-greedy") == ["epsilon-greedy", "0.4071"]
    assert done.cells[0]["efficiency"] == [pytest.approx(0.407058, abs=5e-7)]


def test_the_manual_shows_what_the_command_prints(compare):
    manual = (CHECKOUT / "docs" / "commands.md").read_text(encoding="utf-8")
    line, printed = re.search(r"\$ stigmergy compare (.*)\n([^`]*)", manual).groups()
    assert compare(line).out == printed


def test_the_default_policies_and_sizes(compare):
    done = compare("--steps 28 --runs 2")
    assert row(done.out, "policy") == ["policy", "200 ants", "2,000 ants", "mean field"]
    policies = [cell["policy"] for cell in done.cells[::3]]
    assert policies == ["pretrained", "contrast", "epsilon-greedy", "random"]
    assert all(cell["exact"] for cell in done.cells[2::3])


def test_without_the_mean_field_the_other_entries_are_the_same(compare):
    line = f"{SMALL} --agents 20 --policy contrast"
    done = compare(f"{line} --no-mean-field")
    assert row(done.out, "policy") == ["policy", "20 ants"]
    assert done.cells == compare(line).cells[:1]


@pytest.mark.filterwarnings("ignore:.* gives different answers")
def test_a_policy_that_keeps_state_starts_afresh_in_each_entry(compare):
    done = compare(f"{SMALL} --agents 20 --agents 50 --policy own_policies:Annealing")
    for cell, n_agents in zip(done.cells, (20, 50, math.inf), strict=True):
        runs = len(cell["efficiency"])
        alone = se.simulate("double-bridge", own_policies.Annealing(), n_agents, 100, runs, seed=0)
        assert cell["efficiency"] == alone.efficiency.tolist()


@pytest.mark.filterwarnings("default")
def test_a_hidden_state_is_warned_of_once(compare):
    done = compare(f"{SMALL} --agents 20 --policy own_policies:Annealing")
    assert re.fullmatch("warning: policy 'own_policies:Annealing' .* initial_state.*\n", done.err)


@pytest.mark.filterwarnings("default")
def test_a_lost_deposit_is_warned_of_unless_one_is_given(compare):
    line = f"{SMALL} --agents 20 --policy own_policies:erasing"
    assert re.fullmatch("warning: policy .* gives marks .*\n", compare(f"{line} --noise 0.1").err)
    assert compare(f"{line}@saturated").err == compare(f"{line} --deposit saturated").err == ""


def test_the_target_gives_the_answers_of_ants_needed(compare):
    policies = "--policy epsilon-greedy:0.01@top-up --policy random"
    done = compare(f"{SMALL} --agents inf {policies} --noise 0.01 --seed 2 --target 0.7")
    policy = EpsilonGreedy(0.01, deposit="top-up")
    needed = ants_needed("double-bridge", policy, 0.7, 100, seed=2, noise=0.01)
    assert done.saved["ants_needed"] == {"epsilon-greedy:0.01@top-up": needed, "random": None}
    assert done.saved["settings"]["target"] == 0.7
    assert re.search(rf"top-up +{needed}\nrandom +none will do\n$", done.out)
    assert "--target=80.0 is not allowed" in compare("--target 80").err


def test_a_search_with_memory_does_not_claim_that_none_will_do():
    policies = {"plain": EpsilonGreedy(), "gru": Remembering(EpsilonGreedy())}
    table = as_search_table(dict.fromkeys(policies), policies, 0.8)
    assert re.search(r"plain +none will do\ngru +none up to 10,000$", table)


def test_storm_without_noise_is_told_from_the_benchmarks(compare):
    storm = "--task storm --steps 300 --agents 2 --runs 1 --no-mean-field --policy random"
    assert "it adds --noise 0.2" in compare(storm).out
    assert "adds --noise" not in compare(f"{storm} --noise 0.2").out
    assert re.search("task 'moved'.*--noise 0.1", compare("--task noisy-moved").err)


@pytest.mark.parametrize("words", [["--debug", "compare"], ["compare", "--debug"]])
def test_debug_shows_the_users_own_frames(words, capsys):
    assert main([*words, *SMALL.split(), "--policy", "own_policies:raising"]) == 2
    assert re.search(r'own_policies.py", line \d+, in raising', capsys.readouterr().err)


def test_short_help_and_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"stigmergy {se.__version__}\n"
    for words in (["-h"], ["compare", "-h"]):
        assert main(words) == 0
        assert "--debug" in capsys.readouterr().out


def test_a_python_file_is_answered_with_its_module(compare):
    done = compare("--policy mine.py:f")
    assert done.code == 2
    assert "mine:my_policy" in done.err


def test_every_setting_reaches_the_simulation_and_the_file(compare):
    rules = {
        "evaporation": 0.05,
        "diffusion": 0.7,
        "bonus": 2.0,
        "initial": 0.5,
        "deposit": "proportional",
    }
    done = compare(
        f"{SMALL} --seed 7 --agents 1e9 --agents 30 --agents 30 --n-slots 4 --slots fixed "
        "--policy contrast:0.2 --policy own_policies:leaning",
        *(f"--{name}={value}" for name, value in rules.items()),
    )
    assert (done.saved["format"], done.saved["version"]) == ("stigmergy-compare", 1)
    assert done.saved["settings"] == {
        "world": "double-bridge",
        "moves": 8,
        "row": None,
        "nest": "nest",
        "food": "food",
        "vertices": 11,
        "distance": 5,
        "steps": 100,
        "runs": 4,
        "seed": 7,
        "pheromones": rules,
    }
    assert [cell["n_agents"] for cell in done.cells] == [30, 10**9, "inf"] * 2
    policies = {"contrast:0.2": Contrast(0.2), "own_policies:leaning": own_policies.leaning}
    for cell in done.cells:
        expected = se.simulate(
            "double-bridge",
            policies[cell["policy"]],
            float(cell["n_agents"]),
            steps=100,
            runs=1 if cell["n_agents"] == "inf" else 4,
            seed=7,
            pheromones=se.Pheromones(**rules),
            slots="fixed",
            n_slots=4,
        ).efficiency
        assert cell["efficiency"] == expected.tolist()
        assert (cell["mean"], cell["slots"], cell["n_slots"]) == (expected.mean(), "fixed", 4)


def test_the_table_rounds_the_files_interval_outwards(compare):
    done = compare(f"{SMALL} --policy contrast --agents 20 --agents 1e9")
    for entry, cell in zip(row(done.out, "contrast")[1:3], done.cells, strict=False):
        mean, low, high = map(float, re.findall(r"[\d.]+", entry))
        assert mean == round(cell["mean"], 4)
        assert 0 <= cell["interval"][0] - low < 1e-4
        assert 0 <= high - cell["interval"][1] < 1e-4


def test_one_run_and_equal_runs_claim_no_interval(compare):
    done = compare(f"{SMALL} --runs 1 --policy random --agents 50")
    assert row(done.out, "random")[1].endswith("(one run)")
    assert done.cells[0]["interval"] is None
    done = compare("--steps 28 --policy random --agents 1")
    assert row(done.out, "random")[1] == "0.0000 (every run)"
    assert done.cells[0]["interval"] is None


def test_a_policy_with_memory_has_no_mean_field(compare):
    done = compare(f"{SMALL} --policy own_policies:Counting --agents 10")
    assert row(done.out, "own_policies")[2] == "none (has memory)"
    assert [cell["n_agents"] for cell in done.cells] == [10]


def test_an_order_blind_policy_has_one_exact_mean_field(compare):
    (cell,) = compare(f"{SMALL} --policy own_policies:blind --agents inf").cells
    exact = se.simulate("double-bridge", EpsilonGreedy(0.3), math.inf, 100).efficiency
    assert cell["exact"]
    np.testing.assert_allclose(cell["efficiency"], exact)


@pytest.mark.parametrize("policy", ["leaning", "noisy", "erasing_by_slot", "shun_by_slot"])
@pytest.mark.filterwarnings("ignore:.* gives different answers")
def test_a_mean_field_that_varies_gets_an_interval(compare, policy):
    done = compare(f"{SMALL} --policy own_policies:{policy}@saturated --agents inf")
    assert not done.cells[0]["exact"]
    assert len(set(done.cells[0]["efficiency"])) > 1
    assert "[" in row(done.out, "own_policies")[1]
    assert "may depend on the shuffle" in done.out


@pytest.mark.parametrize(("runs", "entry"), [(1, "0.0000 (one run)"), (3, "0.0000 (every run)")])
def test_shuffles_that_happen_to_agree_do_not_pass_for_exact(compare, runs, entry):
    done = compare(f"--steps 50 --runs {runs} --policy own_policies:first_slot --agents inf")
    assert not done.cells[0]["exact"]
    assert row(done.out, "own_policies")[1] == entry


@pytest.mark.parametrize("columns", [10, 60, 200])
def test_no_terminal_crops_a_number(compare, monkeypatch, columns):
    line = f"{SMALL} --policy contrast --policy random --agents 10 --agents 20 --agents 30"
    piped = compare(line).out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", str(columns))
    shown = compare(line).out
    assert re.findall(r"\d\.\d+", shown) == re.findall(r"\d\.\d+", piped)
    assert max(map(len, shown.splitlines())) <= max(columns, 60)


def test_names_are_printed_as_they_are_in_any_encoding(compare, monkeypatch):
    name = "[red]:smile:ε.edges"
    Path(name).write_text("a b\nb c\n")
    line = f"--world {name} --nest a --food c --steps 8 --policy random"
    assert "[red]:smile:ε" in compare(line).out
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    assert compare(line).code == 0
    assert rb"[red]:smile:\u03b5" in sys.stdout.buffer.getvalue()


def test_a_map_with_four_moves_and_a_scenario_row(compare):
    Path("yard.map").write_text("type octile\nheight 3\nwidth 3\nmap\n...\n...\n...\n")
    ends = ["0\t0\t2\t0\t2", "0\t0\t2\t2\t2.83"]
    rows = "".join(f"0\tyard.map\t3\t3\t{pair}\n" for pair in ends)
    Path("yard.scen").write_text(f"version 1\n{rows}")
    settings = compare("--world yard.scen --row 1 --moves 4 --steps 8 --policy random").saved[
        "settings"
    ]
    assert (settings["food"], settings["distance"]) == ("(2, 2)", 4)


@pytest.mark.skipif(not ROOM.exists(), reason="needs the MovingAI room map")
def test_a_real_map(compare):
    done = compare("--nest 15,13 --food 30,14 --policy contrast --runs 2", "--world", str(ROOM))
    assert (done.code, done.saved["settings"]["vertices"]) == (0, 682)
    assert done.cells[-1]["mean"] > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--steps 27", "2k = 28"),
        ("--steps 0", "2k = 28"),
        ("--steps many", "--steps"),
        ("--runs 0", "--runs=0"),
        ("--seed -1", "--seed=-1"),
        ("--agents 0", "--agents=0"),
        ("--agents 2.5", "--agents=2.5"),
        ("--agents nan", "--agents=nan"),
        ("--evaporation nan", "evaporation=nan"),
        ("--deposit heavy", "deposit='heavy'"),
        ("--agents inf --no-mean-field", "--agents inf is the mean field"),
        ("--deposit=", "deposit=''"),
        ("--noise -1", "noise=-1"),
        ("--task flood", "task='flood'"),
        ("--world late-bridge --task moved", "has events already"),
        ("--world double-bridge --task blocked --nest fork --food short-2", "no room"),
        ("--task blocked --steps 28", "events of 'lattice.blocked' close the way"),
        ("--walls 1", "walls"),
        ("--plot out.gif", "--plot 'out.gif' is no picture"),
        ("--plot absent/out.png", "--plot 'absent/out.png' cannot be written"),
        ("--plot a.png --json a.png", "give each its own file"),
        ("--slots sorted", "--slots='sorted'"),
        ("--n-slots 2", "degree 6"),
        ("--world latice", "did you mean 'lattice'"),
        ("--nest 99,99", "99"),
        ("--policy greedy", "'greedy' is no name"),
        ("--json absent/out.json", "--json 'absent/out.json' cannot be written"),
        ("--json .", "is a folder"),
        ("--runs 1000000 --steps 1000000000", "GB of memory"),
        ("--policy own_policies:Counting --agents 1e9", "too many for a policy with memory"),
        ("--policy own_policies:logits", "'own_policies:logits': the policy's output holds -1"),
        ("--policy own_policies:too_wide", "the policy's output has shape"),
        ("--policy own_policies:raising", "raised KeyError at .*own_policies.py, line"),
    ],
)
def test_bad_input_takes_one_line_before_any_long_work(compare, monkeypatch, line, message):
    calls = []
    monkeypatch.setattr(own_policies, "blind", lambda obs: calls.append(1) or Contrast()(obs))
    done = compare(f"--policy own_policies:blind {line}")
    assert (done.code, done.out, done.saved) == (2, "", {})
    assert re.fullmatch(f"error: .*{message}.*\n", done.err)
    assert len(calls) <= 3  # one trial step at each size


def test_a_late_failure_takes_one_line_and_keeps_the_old_file(compare):
    Path("out.json").write_text('{"old": true}')
    done = compare(f"{SMALL} --policy own_policies:FailingLate")
    assert (done.code, done.saved) == (2, {"old": True})
    assert re.fullmatch("error: .* raised RuntimeError at .*: out of luck\n", done.err)
    assert [path.name for path in Path().iterdir()] == ["out.json"]


def test_the_results_never_replace_an_input(compare):
    Path("out.json").write_text('{"nodes": []}')
    done = compare("--world ./out.json")
    assert (done.code, done.saved) == (2, {"nodes": []})
    assert "is an input" in done.err


@pytest.mark.filterwarnings("default:nest and food are")
def test_a_warning_is_said_once(compare):
    done = compare("--diffusion 0.01 --steps 28 --runs 2 --policy random --policy contrast")
    assert done.code == 0
    assert re.fullmatch("warning: .*diffusion.*\n", done.err)


@pytest.mark.parametrize("flags", ["", "--evaporation 0.05"])
def test_a_policys_deposit_holds_and_each_row_says_so(compare, flags):
    done = compare(
        f"{SMALL} --agents inf --policy own_policies:topping_up --policy contrast {flags}"
    )
    assert done.err == ""
    assert [row(done.out, name)[1] for name in ("own", "contrast")] == ["top-up", "saturated"]
    assert "The deposits differ" in done.out
    assert (done.saved["version"], done.saved["settings"]["pheromones"]["deposit"]) == (2, None)
    for cell, policy in zip(done.cells, (EpsilonGreedy(0.1), Contrast()), strict=True):
        rules = se.Pheromones(0.05 if flags else 0.005, deposit=cell["deposit"])
        alone = se.simulate("double-bridge", policy, math.inf, 100, seed=0, pheromones=rules)
        assert cell["efficiency"] == alone.efficiency.tolist()


@pytest.mark.filterwarnings("always:policy .* was made for")
def test_the_flag_wins_over_a_policys_deposit_with_one_warning(compare):
    done = compare(f"{SMALL} --policy contrast@top-up --deposit saturated")
    assert re.fullmatch("warning: policy 'contrast@top-up' was made for .*\n", done.err)
    plain = compare(f"{SMALL} --policy contrast")
    assert [cell | {"policy": "contrast"} for cell in done.cells] == plain.cells


def test_version_1_names_the_deposit_that_all_rows_ran_under(compare):
    saved = compare(f"{SMALL} --policy eraser@top-up --agents inf").saved
    assert (saved["version"], saved["settings"]["pheromones"]["deposit"]) == (1, "top-up")


def test_a_task_under_noise_gives_simulates_runs_and_no_exact_mean_field(compare):
    done = compare(f"--steps 120 --runs 3 {MIXED}")
    world = se.scenario("lattice").changing("moved", 120, seed=3)
    for cell, size in zip(done.cells, (20, math.inf), strict=False):
        alone = se.simulate(world, Eraser(deposit="top-up"), size, 120, 3, seed=3, noise=0.1)
        assert (cell["efficiency"], cell["exact"]) == (alone.efficiency.tolist(), False)
    assert "4 events, 120 steps, seed 3, noise 0.1" in done.out
    assert "Under noise the mean field is random" in done.out
    stored = (CHECKOUT / "tests/fixtures/compare-format-2.json").read_bytes()
    stored = json.loads(stored, parse_float=lambda text: pytest.approx(float(text)))
    assert done.saved | {"stigmergy_env": ""} == stored | {"stigmergy_env": ""}


def test_an_order_blind_policy_with_marks_has_one_exact_mean_field(compare):
    policies = "--policy own_policies:erasing@saturated --policy eraser:0.3"
    cells = compare(f"{SMALL} {policies} --agents inf").cells
    assert [cell["exact"] for cell in cells] == [True, True]
    assert cells[0]["mean"] == pytest.approx(cells[1]["mean"])


@pytest.mark.parametrize("spec", ["pretrained", "own_policies:shun"])
def test_the_slot_order_trial_leaves_the_other_steps_to_the_kernel(spec, monkeypatch):
    tried = []
    trial = slot_order.OrderBlind._tried
    monkeypatch.setattr(
        slot_order.OrderBlind,
        "_tried",
        lambda self, obs: trial(self, tried.append(obs.copy()) or obs),
    )

    def run(policy, runs):
        return se.simulate("double-bridge", policy, math.inf, 60, runs, seed=0)

    policy = load_policy(spec)
    by_call, _ = slot_order.needed_runs(run, policy.__call__, math.inf, 4, "shuffled")
    monkeypatch.setattr(slot_order.OrderBlind, "__call__", None)
    in_kernel, exact = slot_order.needed_runs(run, policy, math.inf, 4, "shuffled")
    assert exact
    np.testing.assert_array_equal(in_kernel.deliveries, by_call.deliveries)
    np.testing.assert_equal(tried[3:], tried[:3])


@pytest.mark.filterwarnings("always:the run ends")
def test_events_that_no_run_reaches_are_said_once(compare):
    done = compare("--world blocked-bridge --steps 50 --runs 2 --policy random --policy contrast")
    assert done.code == 0
    assert re.fullmatch("warning: the run ends after 50 steps.*\n", done.err)


def test_stocks_too_small_for_a_swarm_are_named():
    world = se.scenario("double-bridge").with_events(se.Food(0, "food", 0.01))
    require_round_trip(world, 100, [50, math.inf])
    with pytest.raises(ValueError, match="no whole load for 49 ants"):
        require_round_trip(world, 100, [49])


def test_runs_near_a_threshold_ask_for_more(compare):
    line = "--policy epsilon-greedy --agents 400"
    done = compare(f"{line} --agents 100 --agents 2000 --policy contrast")
    assert [cell["needs_more_runs"] for cell in done.cells] == [False, True, *[False] * 6]
    assert done.out.endswith("--runs 64 or more for:\n  epsilon-greedy, 400 ants\n")
    assert "threshold" not in compare(f"{line} --runs 64").out


def test_the_plot_is_written_in_the_format_that_its_name_says(compare):
    line = f"{SMALL} --agents 20 --policy own_policies:Counting --policy contrast --plot"
    assert compare(line, "a.PNG").code == compare(line, "a.svg").code == 0
    with Image.open("a.PNG") as image:
        assert image.format == "PNG"
    assert b"contrast, saturated" in Path("a.svg").read_bytes()
