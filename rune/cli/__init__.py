"""The `rune` command."""

import os

# What a shell shows for a process that Ctrl-C has ended.
INTERRUPTED = 130


def main() -> None:
    """Ctrl-C can come at any moment, also while Rune loads, or while it reports an earlier one."""
    try:
        from rune.cli import command

        command.main()
    except KeyboardInterrupt:
        try:
            os.write(2, b"rune: interrupted\n")
        finally:
            os._exit(INTERRUPTED)
