"""The `stigmergy` command. Each subcommand has a module, and loads its heavy imports when run."""

import sys
import warnings
from collections.abc import Sequence
from functools import cache, partial

import typer

from stigmergy_baselines.cli.benchmark import benchmark
from stigmergy_baselines.cli.compare import compare
from stigmergy_baselines.cli.evolve import evolve
from stigmergy_baselines.cli.paper import paper
from stigmergy_baselines.cli.streams import printing_anything
from stigmergy_baselines.cli.train import train
from stigmergy_baselines.cli.watch import watch
from stigmergy_baselines.cli.worlds import worlds

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(compare)
app.command()(watch)
app.command()(worlds)
app.command()(train)
app.command()(evolve)
app.command()(benchmark)
app.command()(paper)


@app.callback()
def _stigmergy() -> None:
    """Ant foraging by pheromones: compare, train and benchmark policies."""


def main(args: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code. Bad input and warnings take one line each."""
    args = sys.argv[1:] if args is None else args
    args = args or ["--help"]
    with warnings.catch_warnings(), printing_anything(spell_out="--help" in args):
        # Python's own rule of "once" starts anew whenever a library touches the filters.
        warn_once = cache(partial(_say, "warning"))
        warnings.showwarning = lambda message, *_: warn_once(str(message))
        try:
            return app(args, prog_name="stigmergy", standalone_mode=False) or 0
        except (KeyboardInterrupt, typer.Abort):
            return INTERRUPTED
        except (ValueError, TypeError, OSError, ImportError) as error:
            _say("error", error)
        except Exception as error:
            # typer does not export the base class of its usage errors.
            if not hasattr(error, "format_message"):
                raise
            _say("error", error.format_message())
    return BAD_INPUT


def _say(kind: str, message: object) -> None:
    print(f"{kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)
