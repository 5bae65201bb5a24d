"""each_file.py BUILD COMPILER: has clang check each source alone, its locking included.

Builds compile many files as one unit, which would hide a missing #include. The commands come from
BUILD/compile_commands.json, so this also shows that it names every source.

Parsing the system's headers for each file would take twice as long. So some sets of them are
precompiled, and a file gets such a set only if it includes all of it anyway.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FLAGS = ["-std=c++20", "-Wthread-safety", "-Werror", "-fpch-instantiate-templates"]
FLAGS += ["-DBOOST_ASIO_HAS_CO_AWAIT", "-DBOOST_ASIO_HAS_STD_COROUTINE"]

# Each stands for the system's headers that it leads to.
POPULAR_HEADERS = [
    "base/bytes.h",
    "base/command_line.h",
    "ninep/client/remote_posix_file.h",
    "venti/store.h",
    "venti/store/engine/store_engine.h",
    "fossil/space/space.h",
    "fossil/filesystem/file_system.h",
    "fossil/server/server.h",
    "tests/support/testing.h",
    "tests/fossil/support/rig.h",
]


@cache
def system_headers(source: Path) -> frozenset[str]:
    text = source.read_text()
    headers = frozenset(re.findall(r"^#include <(.*)>", text, re.MULTILINE))
    own = re.findall(r'^#include "(.*)"', text, re.MULTILINE)
    return headers.union(*(system_headers(ROOT / name) for name in own))


def precompile(compiler: str, header: str, folder: Path) -> Path:
    stem = folder / header.replace("/", "-")
    names = sorted(system_headers(ROOT / header))
    stem.write_text("".join(f"#include <{name}>\n" for name in names))
    result = stem.with_suffix(".pch")
    subprocess.run([compiler, *FLAGS, "-x", "c++-header", stem, "-o", result], check=True)
    return result


def preprocessor_flags(command: str) -> list[str]:
    words = shlex.split(command.replace("-isystem ", "-isystem"))
    return [word for word in words if word.startswith(("-I", "-D", "-isystem"))]


def compiles(compiler: str, source: Path, command: str, precompiled: dict[str, Path]) -> bool:
    flags = [*FLAGS, *preprocessor_flags(command), "-fsyntax-only"]
    included = system_headers(source)
    fitting = [name for name in precompiled if system_headers(ROOT / name) <= included]
    # A main file may configure a library by macros before it includes it.
    if fitting and source.name != "main.cpp":
        largest = max(fitting, key=lambda name: precompiled[name].stat().st_size)
        flags += ["-include-pch", str(precompiled[largest])]
    return subprocess.run([compiler, *flags, source]).returncode == 0


def main() -> int:
    build, compiler = Path(sys.argv[1]), sys.argv[2]
    entries = json.loads((build / "compile_commands.json").read_text())
    commands = {Path(entry["file"]).resolve(): entry["command"] for entry in entries}
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.cpp"]
    names = subprocess.check_output(listing, cwd=ROOT, text=True).split()
    sources = [ROOT / name for name in names]
    if unnamed := [str(source) for source in sources if source not in commands]:
        print("compile_commands.json lacks", *unnamed, file=sys.stderr)
        return 1
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        made = pool.map(lambda name: precompile(compiler, name, Path(folder)), POPULAR_HEADERS)
        precompiled = dict(zip(POPULAR_HEADERS, made))
        results = pool.map(lambda it: compiles(compiler, it, commands[it], precompiled), sources)
        passed = sum(results)
    print(f"{passed} of {len(sources)} sources compile alone")
    return 0 if passed == len(sources) else 1


if __name__ == "__main__":
    sys.exit(main())
