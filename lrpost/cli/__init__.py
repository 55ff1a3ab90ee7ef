"""The command line. Each subcommand's module imports what is heavy only when it runs."""

import argparse
import ctypes
import gc
import os
import re
import shlex
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from lrpost._version import __version__
from lrpost.cli import (
    antenna,
    fit_lines,
    inspect,
    merge,
    plot,
    priors,
    rescore,
    study,
    synth,
    validate,
)
from lrpost.cli.messages import say
from lrpost.errors import LrpostError, describe_os_error

__all__ = ["main"]

_COMMANDS = (rescore, inspect, antenna, priors, validate, synth, plot, merge, fit_lines, study)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lrpost",
        description="Line-robust odds for continuous-gravitational-wave candidates.",
        epilog="Exit status: 0 success, 1 unsafe under --fail-unsafe, 2 bad input or usage.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"lrpost {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2].replace("_", "-")
        summary = module.SUMMARY
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _attach_negatives(args: Sequence[str]) -> list[str]:
    """argparse would take the -inf of `--Fstar0 -inf` for an option."""
    words: list[str] = []
    for word in args:
        if words and re.fullmatch(r"--[\w-]+", words[-1]) and re.match(r"-(\.?\d|inf)", word, re.I):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def main(args: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = sys.argv[1:] if args is None else [str(word) for word in args]
    try:
        parsed = build_parser().parse_args(_attach_negatives(words))
    except SystemExit as stop:
        return int(stop.code or 0)
    parsed.command_line = shlex.join(["lrpost", *words])
    try:
        return int(parsed.run(parsed))
    except LrpostError as error:
        say(f"lrpost: error: {error}")
    except BrokenPipeError:
        # The reader has what it wanted; without this Python complains at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 128 + signal.SIGPIPE
    except OSError as error:
        say(f"lrpost: error: {describe_os_error(error)}")
    except MemoryError:
        say("lrpost: error: out of memory; text and Parquet stream, other formats are held whole")
    except KeyboardInterrupt:
        say("lrpost: interrupted; no partial output was left")
        return 128 + signal.SIGINT
    return 2


def console() -> NoReturn:
    """The `lrpost` program: `main`, with settings that only a process of its own may change."""
    # Our matrices are tiny, and idle BLAS threads spin on the cores that ours need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _keep_freed_memory()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # batch systems stop jobs this way
    gc.set_threshold(100_000)  # the collector would otherwise walk the big imports again and again
    status = main()
    gc.freeze()
    sys.exit(status)


def _keep_freed_memory() -> None:
    """Or glibc hands each block's buffers back and faults them in anew: a third of a run."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 64 << 20)
        mallopt(mmap_threshold, 16 << 20)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
