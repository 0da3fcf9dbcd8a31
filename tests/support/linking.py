"""Small libraries for tests to link, and a C program as the judge of which function is called."""

import subprocess
from pathlib import Path

from support.c_judge import shared_library, write
from support.c_libraries import compiler


def returning(**functions):
    """C text that defines each name as a function with that result."""
    return "".join(f"int {name}(void) {{ return {result}; }}\n" for name, result in functions.items())


def archive(path, *sources, flags=("-fPIC",), mode="rcs"):
    objects = [f"{path}.{index}.o" for index in range(len(sources))]
    for source, object in zip(sources, objects, strict=True):
        subprocess.run([*compiler(), "-c", "-O2", "-w", *flags, write(f"{object}.c", source), "-o", object], check=True)
    Path(path).unlink(missing_ok=True)
    subprocess.run(["ar", mode, path, *objects], check=True)


def versioned_library(path, soname=None):
    """Its `pick` gives 0 with no version, 1 in PICK_1 and 2 in PICK_2, which is the default."""
    versions = {"plain": "pick@", "old": "pick@PICK_1", "new": "pick@@PICK_2"}
    source = returning(plain=0, old=1, new=2)
    source += "".join(f'__asm__(".symver {name},{symbol}");' for name, symbol in versions.items())
    script = write("versions.map", "PICK_1 { global: pick; }; PICK_2 { global: pick; } PICK_1;")
    shared_library(path, source, f"-Wl,--version-script={script}", *[f"-Wl,-soname,{soname}"] * bool(soname))


def module(name, folder="modules", **fields):
    lines = [f"{field.replace('_', '.')}: {value}\n" for field, value in fields.items()]
    write(f"{folder}/{name}.pc", f"Name: {name}\nDescription: a test\nVersion: 1\n{''.join(lines)}")


def in_c(headers, calls, *flags, env=None):
    """What a C program prints for these integer expressions, as `print` would show them."""
    source = "".join(f'#include "{header}"\n' for header in headers.split()) + "int printf(const char *, ...);\n"
    source += f'int main(void) {{ printf("{" ".join(["%d"] * len(calls))}", {", ".join(calls)}); }}'
    command = [*compiler(), "-w", write("judge.c", source), "-o", "judge", "-L.", f"-Wl,-rpath,{Path.cwd()}", *flags]
    subprocess.run(command, check=True)
    return subprocess.run(["./judge"], capture_output=True, text=True, check=True, env=env).stdout
