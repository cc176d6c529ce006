"""The `skyrotor` command's entry point."""

import os
import sys

from skyrotor.errors import SkyrotorError, printable


def _with_negative_words(arguments: list[str]) -> list[str]:
    """Put a space before the -5 of `where galactic 0 -5`, or typer takes it for an option."""
    return [
        f" {word}" if word[:1] == "-" and word[1:2].isdigit() and before[:2] != "--" else word
        for before, word in zip(["", *arguments], arguments, strict=False)
    ]


def _refuse_console_word(arguments: list[str]) -> None:
    """Whoever types `skyrotor stop` needs to hear more than that there is no such command."""
    from skyrotor.remote.protocols.console import VERBS

    if arguments[0] in VERBS and arguments[0] not in ("help", "version"):
        raise SkyrotorError(
            f"Nothing was done. `{arguments[0]}` is a console word, so put `ctl` before it: "
            f"`skyrotor ctl {printable(' '.join(arguments))}`."
        )


def main() -> None:
    # Our arrays are small; a pool of BLAS threads would only cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a degree sign must not crash an ASCII terminal
    arguments = sys.argv[1:]
    try:
        # `ctl stop` is what people type when something goes wrong, so it skips typer.
        if arguments[:1] == ["ctl"]:
            from skyrotor.cli.commands.ctl import ctl

            sys.exit(ctl(arguments[1:]))
        from skyrotor.cli.app import COMMANDS, make_app

        wanted = [word for word in arguments if not word.startswith("-")][:1]
        if wanted and wanted == arguments[:1] and wanted[0] not in COMMANDS:
            _refuse_console_word(arguments)
        if wanted == ["where"]:
            arguments = _with_negative_words(arguments)
        make_app(wanted)(arguments, prog_name="skyrotor")
    except SkyrotorError as error:
        sys.exit("\n".join(f"error: {line}" for line in str(error).split("\n")))
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
