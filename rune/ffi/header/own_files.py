"""Tells a header's own sub-headers from the other libraries' headers that it includes."""

from __future__ import annotations

import os
import re

from rune.ffi.header.preprocess import SHIPPED_HEADERS
from rune.ffi.header.scan import Directive, Scan, plain_path

# Where the C library and the kernel keep the parts of their public headers.
PART_FOLDERS = ("bits/", "asm/", "asm-generic/")


def own_files(path: str, scan: Scan, search_path: list[str]) -> list[int]:
    """The indexes of the header at `path`, and of the files that are parts of it."""
    indexes = {file: index for index, file in enumerate(scan.files)}
    by_includer: dict[int, list[Directive]] = {}
    for directive in scan.directives:
        by_includer.setdefault(directive.includer, []).append(directive)
    own = _indexes_of(path, indexes)
    shared = _shared_folders(scan, search_path)
    for includer in own:
        for directive in by_includer.get(includer, ()):
            folders = [os.path.dirname(scan.files[includer])] * directive.quoted + search_path
            places = (index for at in folders for index in _indexes_of(os.path.join(at, directive.name), indexes))
            target = next((index for index in places if index != includer), None)
            if target is not None and target not in own and _is_part(path, directive, scan.files[target], shared):
                own.append(target)
                # A header that only gathers others owns what they own.
                if os.path.dirname(path) == SHIPPED_HEADERS:
                    own += [index for index in own_files(scan.files[target], scan, search_path) if index not in own]
    return own


def _indexes_of(path: str, indexes: dict[str, int]) -> list[int]:
    path = plain_path(path)
    return [indexes[path]] if path in indexes else []


def _shared_folders(scan: Scan, search_path: list[str]) -> set[str]:
    """The folders in which many libraries put their headers."""
    roots = {folder for folder in search_path if re.search(r"/include(/[\w.]+-linux[\w.-]*)?$", folder)}
    system = {root for root in roots if any(scan.files[index].startswith(root + "/") for index in scan.system_files)}
    return system | {os.path.join(root, "sys") for root in system}


def _is_part(header: str, directive: Directive, target: str, shared: set[str]) -> bool:
    folder, name = os.path.split(header)
    if folder == SHIPPED_HEADERS:
        return True
    if folder not in shared and target.startswith(folder + "/"):
        return True
    is_in_shared_folder = os.path.dirname(target) in shared
    if directive.quoted and (folder in shared or not is_in_shared_folder):
        return True
    is_named_alike = directive.name.lower().startswith(os.path.splitext(name)[0].lower())
    return is_named_alike or directive.name.startswith(PART_FOLDERS)
