"""The command line. Each command is the function of its own name in the module of that name."""

import gc
import os
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

import click

from ...solvers.core.errors import InputError, unknown
from ..terminal import require_posix, say

COMMANDS = (
    "solve",
    "sweep",
    "sql",
    "report",
    "compact",
    "export",
    "generate",
    "check",
    "verify",
    "fetch",
    "list",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*COMMANDS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise unknown("command", cmd_name, COMMANDS)
        return getattr(import_module(f".{cmd_name}", __package__), cmd_name)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] in ("solve", "sweep"):
            require_posix()
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # click would take it for Ctrl-C, and say nothing
            raise RuntimeError(f"EOFError: {error}") from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="lexiroute", message="%(package)s %(version)s")
def lexiroute() -> None:
    """Solve vehicle routing problems exactly, and benchmark solvers on them.

    \b
    Example:
      lexiroute generate random-matrix --n 20 --seed 1 --out small.vrp
      lexiroute solve small.vrp --serve 15
    """


def run(arguments: list[str] | None = None) -> int:
    """Run a command. The exit code is 1 for a failure, 2 for bad input and 130 for Ctrl-C."""
    try:
        code = lexiroute.main(arguments, "lexiroute", standalone_mode=False)
        sys.stdout.flush()
        return code if isinstance(code, int) else 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        return _fail(error.format_message(), error.exit_code)
    except InputError as error:
        return _fail(str(error), 2)
    except (KeyboardInterrupt, click.Abort):
        return 130
    except Exception as error:
        if os.environ.get("LEXIROUTE_DEBUG"):
            raise
        return _fail(f"{type(error).__name__}: {error} (LEXIROUTE_DEBUG=1 shows where)", 1)


def _fail(message: str, code: int) -> int:
    say("error: " + " ".join(line.strip() for line in message.splitlines()))
    return code


def main() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads: a worker is one core
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(200_000)  # imports make many objects, and hardly any garbage
    code = run()
    gc.freeze()  # or the interpreter would sift through them all as it exits
    if any(thread.name.startswith("lexiroute") for thread in threading.enumerate()):
        _leave_threads_behind(code)
    sys.exit(code)


def _leave_threads_behind(code: int) -> NoReturn:
    """Work that could not be stopped is still running, and could hold or crash a normal exit."""
    from ..cluster.embedded import end_processes

    with suppress(OSError):
        sys.stdout.flush()
    end_processes()
    os._exit(code)
