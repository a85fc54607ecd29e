"""The `cosim` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import atexit
import gc
import signal
import sys
from typing import Annotated

import typer

from cosim.cli import area, authoring, console, fit, hosting, inspect, price, report, reproduce, run, sweep
from cosim.errors import CosimError, InputError
from cosim.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110, "terminal_width": 100},
)
for command in (
    run.run,
    hosting.hosting,
    area.area,
    fit.fit,
    inspect.inspect,
    authoring.scenarios,
    authoring.new,
    report.report,
    reproduce.reproduce,
    sweep.sweep,
    price.price,
    price.status,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"feeder-cosim {__version__}")
        raise typer.Exit


@app.callback()
def _cosim(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate how day-ahead prices, learnt from a feeder's total load alone, lower the peak of EV charging.

    Start with: cosim run paper
    """


def main() -> None:
    """Run the command that `sys.argv` names, and turn the program's own errors into a message and an exit code."""
    console.set_up()
    # Importing the libraries makes a million objects that stay, and the collector would search them again and again.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # `docker stop` and job schedulers send this, and Ray must be shut down for them as for Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="cosim")
    except CosimError as error:
        console.say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        console.say("Error: out of memory. Use a smaller fleet or file, or a cluster with --ray-address.")
        sys.exit(1)
    except OSError as error:
        console.say(f"Error: {error}. Check the path, its permissions and the free space.")
        sys.exit(2 if error.filename else 1)
