"""The command line. Commands import what they need when they run, so that --help is quick."""

import atexit
import gc
import sys
from typing import Annotated

import typer

import agvshop
from agvshop.cli import campaigns, results, shops, solving, studies
from agvshop.cli.terminal import (
    EXIT_BAD_INPUT,
    EXIT_FAILED,
    EXIT_INTERRUPTED,
    require_output_written,
    set_up_terminal,
    tell,
)
from agvshop.domain.errors import InputError, SolverError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    solving.solve,
    solving.replan,
    solving.promise,
    results.compare,
    results.check,
    results.plot,
    studies.bound,
    studies.fleet,
    studies.front,
    shops.convert,
    shops.write_map,
    shops.instances,
    shops.generate,
    campaigns.bench,
    campaigns.report,
    campaigns.gap,
    solving.compile_ahead,
):
    app.command(command.__name__.removeprefix("write_").removesuffix("_ahead"))(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"agvshop {agvshop.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Schedule a flexible job shop together with its battery-powered vehicles."""


def main() -> None:
    set_up_terminal()
    # Importing the solvers makes many lasting objects, which the collector would scan again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        try:
            # On Windows, a name such as J[1]*.json would otherwise be taken for a pattern.
            app(prog_name="agvshop", windows_expand_args=False)
        finally:
            require_output_written()
    except (InputError, SolverError, OSError) as error:
        for message in error.args if isinstance(error, InputError) else [error]:
            tell(f"Error: {message}")
        sys.exit(EXIT_FAILED if isinstance(error, SolverError) else EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
