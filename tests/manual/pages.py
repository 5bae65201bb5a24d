"""pages.py SOURCE PROGRAMS: checks the README and the manual against the programs.

Every link must lead somewhere, and every subcommand and flag must exist. Every `console` block is
run, in a new home for each page; see transcript.py.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from transcript import run_transcripts

FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def anchors_of(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page: Path) -> Iterator[str]:
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            yield f"the link to {name}#{anchor} leads nowhere"


@cache
def help_words(*command: str) -> set[str]:
    """Empty if there is no such command."""
    result = subprocess.run([*command, "--help"], capture_output=True, text=True)
    return set(re.split(r"[\s,]+", result.stdout)) if result.returncode == 0 else set()


def is_known_flag(flag: str, known: set[str]) -> bool:
    if flag.startswith("--"):
        return flag in known
    return all(f"-{letter}" in known for letter in flag[1:])


def unknown_words(page: Path, source: Path, programs: Path) -> Iterator[str]:
    text = page.read_text()
    commands = re.findall(r"`([^`]+)`", FENCED.sub("", text))
    for kind, block in FENCED.findall(text):
        commands += block.splitlines() if kind == "sh" else []
    for command in commands:
        verb = re.match(r"\./run (\w+)", command)
        if verb and verb[1] not in help_words(str(source / "run")):
            yield f"./run has no {verb[1]}"
        found = re.match(r"(?:\w+=\S+ )*(fossilfs|venti) ([a-z]+)([^#|]*)", command)
        if not found or found[2] == "con":
            continue
        program = str(programs / found[1])
        if found[2] not in help_words(program):
            yield f"there is no {found[1]} {found[2]}"
        for flag in re.findall(r"(?<=[ \[])--?[a-zA-Z][\w-]*", found[3]):
            if not is_known_flag(flag, help_words(program, found[2])):
                yield f"{found[1]} {found[2]} has no {flag}"


def record(page: Path, faults: list[str], skips: list[str]) -> None:
    """As tests/support/main.cpp does."""
    outcome = "failed" if faults else "skipped" if skips else "passed"
    with open(os.environ.get("FOSSILFS_OUTCOMES", os.devnull), "a") as outcomes:
        outcomes.write(f"{page}\t{outcome}\t{''.join(skips)}\n")
    for line in faults + [f"skipped the rest: {advice}" for advice in skips]:
        print(f"{page.name}: {line}")


def main() -> int:
    source, programs = (Path(argument).resolve() for argument in sys.argv[1:])
    has_failed = False
    for page in [source / "README.md", *sorted(source.glob("doc/*.md"))]:
        blocks = [block for kind, block in FENCED.findall(page.read_text()) if kind == "console"]
        skips: list[str] = []
        faults = [
            *broken_links(page),
            *unknown_words(page, source, programs),
            *run_transcripts(blocks, programs, skips),
        ]
        record(page, faults, skips)
        has_failed = has_failed or bool(faults)
    return 1 if has_failed else 0


if __name__ == "__main__":
    sys.exit(main())
