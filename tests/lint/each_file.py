"""each_file.py BUILD COMPILER: has clang check each source alone, its locking included.

Builds compile many files as one unit, which would hide a missing #include. The commands come from
BUILD/compile_commands.json, so this also shows that it names every source.

To save time, some popular headers are precompiled. A source gets one only if its own header
includes it anyway, or the source itself where it has none.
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
FLAGS += [f"-I{ROOT}", "-DBOOST_ASIO_HAS_CO_AWAIT", "-DBOOST_ASIO_HAS_STD_COROUTINE"]

POPULAR_HEADERS = [
    "base/bytes.h",
    "base/error.h",
    "base/net/listener.h",
    "base/net/socket.h",
    "console/words.h",
    "fossil/cache/volume.h",
    "fossil/file/file_tree.h",
    "fossil/filesystem/file_system.h",
    "fossil/program/access.h",
    "fossil/server/server.h",
    "ninep/file.h",
    "tests/bench/load/work.h",
    "tests/fossil/support/rig.h",
    "tests/ninep/support/peer.h",
    "tests/support/testing.h",
    "tests/venti/store/engine/rig.h",
    "venti/archive/reader.h",
    "venti/score.h",
    "venti/store.h",
    "venti/store/engine/store_engine.h",
]


@cache
def included_by(file: Path) -> frozenset[str]:
    names = re.findall(r'^#include "(.*)"', file.read_text(), re.MULTILINE)
    return frozenset(names).union(*(included_by(ROOT / name) for name in names))


def precompile(compiler: str, header: str, folder: Path) -> Path:
    stub = folder / header.replace("/", "-")
    stub.write_text(f'#include "{header}"\n')
    result = stub.with_suffix(".pch")
    subprocess.run([compiler, *FLAGS, "-x", "c++-header", stub, "-o", result], check=True)
    return result


def preprocessor_flags(command: str) -> list[str]:
    words = shlex.split(command.replace("-isystem ", "-isystem"))
    return [word for word in words if word.startswith(("-I", "-D", "-isystem"))]


def compiles(compiler: str, source: Path, command: str, precompiled: dict[str, Path]) -> bool:
    flags = [*FLAGS, *preprocessor_flags(command), "-fsyntax-only"]
    own_header = source.with_suffix(".h")
    included = included_by(own_header if own_header.exists() else source)
    fitting = [result for header, result in precompiled.items() if header in included]
    # A main file may configure a library by macros before it includes it.
    if fitting and source.name != "main.cpp":
        flags += ["-include-pch", str(max(fitting, key=lambda result: result.stat().st_size))]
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
