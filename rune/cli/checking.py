"""`--check` and `--lsp`, which read scripts and run none."""

from __future__ import annotations

import importlib.util
import shlex
import sys
from functools import partial

from rune.base.source import Source
from rune.cli.arguments import Arguments, UsageError
from rune.editor.analysis import Analysis, Settings
from rune.editor.checker import findings_on
from rune.errors import RuneError
from rune.errors.report import wants_colour
from rune.ffi.header.request import Options
from rune.runtime import failures, output, warnings


def check(arguments: Arguments) -> bool:
    """Reports every finding, and tells whether none was an error."""
    analyses, is_sound = [], True
    for name in arguments.scripts:
        try:
            source = arguments.source(name)
        except RuneError as error:
            failures.report(error)
            is_sound = False
        else:
            analyses.append(Analysis(source, settings_for(arguments, source)))
    reported = set()
    for analysis in analyses:
        # A file that another one reaches may rely on that one's headers, and is checked with it.
        if any(other.reaches(analysis) and not analysis.reaches(other) for other in analyses):
            continue
        for finding in findings_on(analysis):
            key = finding.source.path, *finding[1:]
            if key not in reported and (finding.severity != "warning" or warnings.are_wanted()):
                reported.add(key)
                output.write_error(finding.render(wants_colour(sys.stderr)))
                is_sound = is_sound and finding.severity != "error"
    return is_sound


def serve(arguments: Arguments) -> bool:
    if importlib.util.find_spec("pygls") is None:
        raise RuneError("--lsp needs pygls; install it with: pip install 'rune-lang[lsp]'")
    from rune.editor.server import protocol

    return protocol.serve(partial(settings_for, arguments))


def settings_for(arguments: Arguments, source: Source) -> Settings:
    own = _first_line_options(source)
    options = (arguments.options or Options()) + (own.options or Options())
    return Settings([*arguments.headers, *own.headers], options, "lazy" in (arguments.syntax, own.syntax))


def _first_line_options(source: Source) -> Arguments:
    """Those of a script that starts with `#!/usr/bin/env -S rune --include zlib.h`."""
    _, found, options = source.text.partition("\n")[0].partition("rune -")
    try:
        return Arguments(shlex.split(f"-{options}") if found and source.text.startswith("#!") else [])
    except (UsageError, ValueError):
        return Arguments([])
