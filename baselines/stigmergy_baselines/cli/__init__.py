"""The `stigmergy` command. Each subcommand has a module, and loads its heavy imports when run."""

import io
import sys
import traceback
import warnings
from collections.abc import Sequence
from functools import cache, partial
from typing import Annotated

import typer

from stigmergy_baselines.cli.benchmark import benchmark
from stigmergy_baselines.cli.compare import compare
from stigmergy_baselines.cli.evolve import evolve
from stigmergy_baselines.cli.learn import learn
from stigmergy_baselines.cli.paper import paper
from stigmergy_baselines.cli.play import play
from stigmergy_baselines.cli.train import train
from stigmergy_baselines.cli.watch import watch
from stigmergy_baselines.cli.worlds import worlds
from stigmergy_env import __version__

BAD_INPUT, INTERRUPTED = 2, 130
_DEBUG = "--debug"

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (compare, watch, play, worlds, benchmark, learn, evolve, train, paper):
    app.command(epilog=f"{_DEBUG} shows the whole traceback of an error.")(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"stigmergy {__version__}")
        raise typer.Exit


@app.callback()
def _stigmergy(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
    debug: Annotated[  # `main` takes it out, so that it may stand after a subcommand too
        bool, typer.Option(_DEBUG, help="Show the whole traceback of an error.")
    ] = False,
) -> None:
    """Ant foraging by pheromones: compare, train and benchmark policies."""


def main(args: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code. Bad input and warnings take one line each."""
    args = sys.argv[1:] if args is None else args
    debug, args = _DEBUG in args, [arg for arg in args if arg != _DEBUG] or ["--help"]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a redirected one may lack some characters
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        # Python's own rule of "once" starts anew whenever a library touches the filters.
        warn_once = cache(partial(_say, "warning"))
        warnings.showwarning = lambda message, *_: warn_once(str(message))
        try:
            return app(args, prog_name="stigmergy", standalone_mode=False) or 0
        except (KeyboardInterrupt, typer.Abort):
            return INTERRUPTED
        except (ValueError, TypeError, OSError, ImportError) as error:
            if debug:
                traceback.print_exception(error)
            _say("error", error)
        except Exception as error:
            # typer does not export the base class of its usage errors.
            if not hasattr(error, "format_message"):
                raise
            _say("error", error.format_message())
    return BAD_INPUT


def _say(kind: str, message: object) -> None:
    print(f"{kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)
