"""The betaband command. Each subcommand imports what it needs only when it runs."""

import argparse
import os
import sys
from collections.abc import Sequence

from betaband import __version__
from betaband.cli import cache, check, evaluate, init, points, run, status
from betaband.errors import BetabandError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="betaband", description="How likely is this structure to fail?")
    parser.add_argument("--version", action="version", version=f"betaband {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (init, check, evaluate, run, status, points, cache):
        module.add_parser(commands)
    return parser


def main(words: Sequence[str] | None = None) -> int:
    parser = build_parser()
    arguments, rest = parser.parse_known_args(words)
    if rest and arguments.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    arguments.snakemake = rest
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        code = int(arguments.handler(arguments))
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except BetabandError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nStopped. Finished runs are kept: the same command goes on from here.", file=sys.stderr)
        return 130
