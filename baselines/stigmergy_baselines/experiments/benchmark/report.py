"""results.md: which tables it has, and the words between them."""

from collections.abc import Iterator, Sequence

from stigmergy_baselines.experiments.benchmark.protocol import Condition, Protocol
from stigmergy_baselines.experiments.benchmark.scores import Scores, names_deposits
from stigmergy_baselines.experiments.benchmark.tables import Tables, interval, percent, ratio, text
from stigmergy_baselines.output.text import size_label

REPORT = "results.md"
ENOUGH_SEEDS = 5


def report(scores: Sequence[Scores], protocol: Protocol) -> str:
    among = " under each deposit" if names_deposits(scores, protocol) else ""
    blocks = [
        "# Benchmark results",
        f"{caption(protocol)}; seed {protocol.seed}. Bold marks the highest efficiency{among}, and "
        "a dash what is not defined.",
    ]
    if len({each.deposit for each in scores}) > 1:
        blocks.append(
            "The deposit is a rule of the environment, so policies are ranked and compared only "
            "under the same one."
        )
    if protocol.quick:
        blocks.append("A quick trial has too few runs for intervals.")
    if any(each.published for each in scores):
        blocks.append(
            "Rows marked (published) were not run here. They ship with stigmergy-env, and come "
            "from the same worlds and protocol."
        )
    blocks += map(text, notes_on_seeds(scores, protocol))
    sections = _by_task if protocol.has_tasks else _by_size
    return "\n\n".join([*blocks, *sections(scores, protocol)]) + "\n"


def caption(protocol: Protocol) -> str:
    suite = f"{'Quick trial on part of suite' if protocol.quick else 'Suite'} {protocol.suite}"
    worlds = protocol.worlds[protocol.tasks[0]]
    return f"{suite}: {len(worlds)} worlds, {protocol.runs} runs each of {protocol.steps:,} steps"


def notes_on_seeds(scores: Sequence[Scores], protocol: Protocol) -> Iterator[str]:
    """Which rows pool several training seeds, and how far to trust their intervals."""
    counts = {each.label: len(each.by_seed) for each in scores if len(each.by_seed) > 1}
    if not counts:
        return
    listed = "; ".join(f"{policy}, {count} seeds" for policy, count in counts.items())
    yield f"These rows pool the runs of several training seeds: {listed}."
    if protocol.quick:
        return
    yield "Their intervals take in the spread between the seeds. Those of other rows do not."
    if few := [policy for policy, count in counts.items() if count < ENOUGH_SEEDS]:
        yield (
            f"With fewer than {ENOUGH_SEEDS} seeds, take an interval as a rough guide: "
            f"{'; '.join(few)}. In simulation, one from 2 or 3 seeds held the true interquartile "
            "mean in 92% of trials or more, and the true probability of improvement in 81%. Where "
            "one training in five fails outright, that fell to 73% and 58%."
        )


def _by_size(scores: Sequence[Scores], protocol: Protocol) -> Iterator[str]:
    """Suite 1, whose columns are swarm sizes."""
    conditions = {size_label(condition.size): condition for condition in protocol.conditions}
    tables = Tables(scores, conditions, names_deposits(scores, protocol))
    first, headline = scores[0].label, size_label(protocol.headline_size)
    yield "## Efficiency"
    yield from _efficiency(tables, protocol)
    if any(first in pair for pair in tables.pairs()):
        yield f"## Where {text(first)} loses"
        yield (
            "Over the suite by the interquartile mean, and on a world by the mean, to the best "
            "other policy there. Its own score comes first, and no margin is too small to list."
        )
        yield tables.losses(first)
    yield from _improvements("## Probability of improvement", tables, protocol)
    yield f"## Mean efficiency on each world, {headline}"
    yield tables.worlds_by_policies(headline)
    yield "## First delivery"
    yield (
        "The median of its step over the shortest round trip. A run with no delivery counts as the "
        "slowest, and their share follows in brackets."
    )
    yield tables.of(_first_delivery)
    yield "## Trip length"
    yield (
        "The median over runs of the mean finished trip, over the shortest. A run with no delivery "
        "counts as the longest. Ants that are lost finish no trip: read this with the next table."
    )
    yield tables.of(lambda each: ratio(each.summary["trip_length"]))
    yield "## Ants that never deliver"
    yield tables.of(lambda each: percent(each.summary["never_delivered"]))
    if scripted := [each for each in scores if each.settings]:
        yield from _about_settings(scripted)
        yield Tables(scripted, conditions, names_deposits(scores, protocol)).of(_settings)


def _by_task(scores: Sequence[Scores], protocol: Protocol) -> Iterator[str]:
    """Suite 2, whose columns are tasks. The headline size comes first, and gets more tables."""
    sizes = dict.fromkeys([protocol.headline_size, *sorted(each.condition.size for each in scores)])
    scored = {each.condition for each in scores}
    conditions: dict[str, dict[str, Condition]] = {
        size_label(size): {c.task: c for c in protocol.conditions if c.size == size and c in scored}
        for size in sizes
    }
    for label, columns in conditions.items():
        yield f"## Efficiency, {label}"
        yield from _efficiency(Tables(scores, columns, True), protocol)
    label = size_label(protocol.headline_size)
    tables = Tables(scores, conditions[label], True)
    yield from _improvements(f"## Probability of improvement, {label}", tables, protocol)
    yield f"## Mean efficiency on each world, {label}"
    for task in conditions[label]:
        yield from (f"### {task}", tables.on_worlds(task))
    if scripted := [each for each in scores if each.settings]:
        yield from _about_settings(scripted)
        for label, columns in conditions.items():
            yield from (f"### {label}", Tables(scripted, columns, True).of(_settings))


def _efficiency(tables: Tables, protocol: Protocol) -> Iterator[str]:
    more = "" if protocol.quick else ", with its 95% interval where the runs differ"
    yield f"The interquartile mean of all runs{more}."
    yield tables.of(lambda each: interval(each.iqm, 3), best=lambda each: each.iqm.value)
    yield "The plain mean of the same runs."
    yield tables.of(lambda each: f"{each.summary['mean']:.3f}", lambda each: each.summary["mean"])


def _improvements(heading: str, tables: Tables, protocol: Protocol) -> Iterator[str]:
    if tables.pairs():
        yield heading
        yield (
            "The chance that a run of the first policy beats a run of the second on a random world "
            f"of the suite{'' if protocol.quick else ', with its 95% interval'}. A tie counts half."
        )
        yield tables.improvements()


def _about_settings(scripted: Sequence[Scores]) -> Iterator[str]:
    margins = any("margin" in each.settings for each in scripted)
    yield f"## ε{' and margin' if margins else ''} of the scripted policies"
    yield "A tuned one has the highest interquartile mean on the validation worlds."


def _settings(scores: Scores) -> str:
    return ", ".join(f"{value:g}" for value in scores.settings.values())


def _first_delivery(scores: Scores) -> str:
    median, share = ratio(scores.summary["first_delivery_ratio"]), scores.summary["no_delivery"]
    return f"{median} ({percent(share)})" if share else median
