"""The ogl-ext command."""

import argparse
import atexit
import gc
import io
import os
import sys
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

from .._api.wording import for_shell
from .._base import __version__, notes, runtime
from . import demo, experiment, fit, pathways, predict, scan, validate
from .invocation import Invocation
from .quoting import command_line

_PURPOSE = "Find the pathways or genes that predict an outcome, with the overlapping group lasso."
_COMMANDS = {
    "demo": demo,
    "pathways": pathways,
    "fit": fit,
    "predict": predict,
    "validate": validate,
    "scan": scan,
    "experiment": experiment,
}


class _Once(argparse.Action):
    """For a flag that is given once, so that a second value never replaces the first."""

    def __call__(self, _: Any, arguments: Any, value: Any, flag: str | None = None) -> None:
        given = vars(arguments).setdefault("given", {})
        text = " ".join(map(str, value)) if self.nargs else str(value)
        if given.get(flag, text) != text:
            cure = "Put its values in a row" if self.nargs else "It takes one value"
            raise ValueError(f"{flag} is given twice, as {given[flag]} and as {text}. {cure}")
        given[flag], vars(arguments)[self.dest] = text, value


class _Parser(argparse.ArgumentParser):
    """Its help begins with the description, which has an example. Flags are not abbreviated, since
    that would stop working when a later release adds one that begins alike."""

    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=formatter, allow_abbrev=False, add_help=False, **options)

    def format_help(self) -> str:
        return super().format_help().removeprefix(self.format_usage()).lstrip("\n")


def _described(purpose: str | None, example: str) -> str:
    return f"{purpose} For example:\n\n{textwrap.indent(example, '  ')}"


def _add_help(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the help flag in a section of its own, after all the others."""
    section = parser.add_argument_group("help")
    section.add_argument("-h", "--help", action="help", help="show this text")
    return section


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ogl-ext",
        usage="%(prog)s COMMAND [flags]; --help lists the commands",
        description=_described(_PURPOSE, f"{demo.EXAMPLE}\n{pathways.EXAMPLE}"),
        epilog="ogl-ext COMMAND --help has an example of each, and lists its flags.",
    )
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True, prog="ogl-ext"
    )
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=module.__doc__,
            usage="%(prog)s [flags]; --help lists them",
            description=_described(module.__doc__, module.EXAMPLE),
        )
        command.register("action", None, _Once)
        module.add_arguments(command)
        _add_help(command)
    _add_help(parser).add_argument("--version", action="version", version=f"ogl-ext {__version__}")
    return parser


def _run(argv: Sequence[str]) -> None:
    def show(message: object, *_: object, **__: object) -> None:
        print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(), notes.worded_by(for_shell):
        warnings.showwarning = show
        flags = vars(_parser().parse_args(argv))
        flags.pop("given", None)
        _COMMANDS[flags.pop("command")].run(Invocation(flags, command_line(argv), _run))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Return 0, or 2 for bad input, or 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"  # like the files
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    if argv is None:  # the process is ours, and all that is imported will stay until it ends
        gc.freeze()
        gc.set_threshold(runtime.RARE_COLLECTION)
        atexit.register(gc.freeze)
    try:
        _run(sys.argv[1:] if argv is None else argv)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"ogl-ext: error: {error or 'out of memory'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("ogl-ext: interrupted", file=sys.stderr)
        return 130
    return 0
