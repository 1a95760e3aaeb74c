"""The command line. Each command imports what is heavy inside its function, so help answers at once."""

import atexit
import gc
import os
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from emulator.cli.commands import (
    check,
    dissector,
    explain,
    generate,
    importing,
    replay,
    reproduce,
    run,
    solve,
    stress,
    sweep,
    threshold,
    trace,
    view,
)
from emulator.cli.common import global_options, is_bad_input, printable
from emulator.cli.encoding import spell_out_on_streams


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """A reader that has seen enough, such as `head`, is no failure."""
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again at exit.


app = typer.Typer(
    cls=_Commands,
    help="Emulate fair, QoS-aware resource allocation in multi-radio multi-channel wireless meshes.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.callback()(global_options)
app.command("run")(run.command)
app.command("solve")(solve.command)
app.command("explain")(explain.command)
app.command("check")(check.command)
app.command("import")(importing.command)
app.command("generate")(generate.command)
app.command("replay")(replay.command)
app.add_typer(trace.app, name="trace")
app.command("view")(view.command)
app.command("dissector")(dissector.command)
app.command("sweep")(sweep.command)
app.command("threshold")(threshold.command)
app.command("reproduce")(reproduce.command)
app.command("stress")(stress.command)


def main() -> None:
    """Exit status: 0 the job ran, 1 a comparison or check failed, 2 bad input."""
    spell_out_on_streams()
    # Imports make many objects that last. Searching them for cycles, also at exit, slows a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="fairmesh")
    except Exception as error:
        if not is_bad_input(error):
            raise
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
