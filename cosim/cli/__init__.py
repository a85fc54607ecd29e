"""The `cosim` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import signal
import sys
from typing import Annotated

import typer

from cosim.cli import authoring, console, hosting, inspect, price, report, reproduce, run, sweep
from cosim.errors import CosimError, InputError
from cosim.version import __version__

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
    console.set_up()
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
