"""Runs the commands of a page's transcripts, and compares what they print with what it shows.

A page starts as the README does: with a server in the usual directory, mounted at ~/fossil. Output
must match but for numbers and scores; `~` stands for the home, and a line of `...` for the rest.
The dated paths and scores that a page shows stand, in its later commands, for those that were
really printed.
"""

import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

VARYING = re.compile(r"/(?:snapshot|archive)/\d{4}/[\d/.]*\d|[0-9a-f]{40}")


def shape(line: str) -> str:
    return " ".join(re.sub(r"\d[\d.]*( [KMG]iB| B\b)?", "0", VARYING.sub("X", line)).split())


def steps_of(block: str) -> Iterator[tuple[str, list[str]]]:
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, *shown = step.splitlines()
        yield command, shown


class Terminal:
    def __init__(self, home: Path, programs: Path) -> None:
        self.home = home
        self.servers: list[subprocess.Popen[bytes]] = []
        self.real: dict[str, str] = {}
        self.variables = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("XDG_", "FOSSILFS_DIR", "venti"))
        }
        self.variables |= {"HOME": str(home), "PATH": f"{programs}:{os.environ['PATH']}"}

    def start(self, command: str) -> str:
        """Returns what a server has printed by the time that it is ready."""
        log = self.home / f".server-{len(self.servers)}"
        with log.open("w") as output:
            words = ["bash", "-c", f"exec {command}"]
            server = subprocess.Popen(words, cwd=self.home, env=self.variables, stdout=output)
        self.servers.append(server)
        deadline = time.monotonic() + 120
        while not log.read_text().endswith("\n"):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError("it did not start")
            time.sleep(0.01)
        return log.read_text()

    def run(self, command: str) -> str:
        command = VARYING.sub(lambda shown: self.real.get(shown[0], shown[0]), command)
        if command.endswith(" &"):
            return self.start(command.removesuffix(" &"))
        script = f'set -eo pipefail; {command}\nenv -0 >"$HOME/.variables"'
        words = ["bash", "-c", script]
        result = subprocess.run(
            words, cwd=self.home, env=self.variables, capture_output=True, text=True
        )
        if result.returncode != 0:
            raise RuntimeError(result.stderr)
        pairs = (self.home / ".variables").read_text().split("\0")[:-1]
        self.variables = dict(pair.split("=", 1) for pair in pairs)
        return result.stdout

    def check(self, command: str, shown: list[str]) -> None:
        printed = self.run(command).replace(str(self.home), "~").splitlines()
        if shown[-1:] == ["..."]:
            shown = shown[:-1]
            printed = printed[: len(shown)]
        if [shape(line) for line in printed] != [shape(line) for line in shown]:
            raise RuntimeError("it printed:\n" + "\n".join(printed))
        for shown_line, printed_line in zip(shown, printed):
            self.real.update(zip(VARYING.findall(shown_line), VARYING.findall(printed_line)))

    def stop(self) -> Iterator[str]:
        for server in reversed(self.servers):
            server.send_signal(signal.SIGTERM)
            if server.wait() != 0:
                yield f"{server.args!r} ended with {server.returncode}"


def lacking(block: str, is_mounted: bool) -> str | None:
    """What it would take to run the block here."""
    if "s3://" in block and "FOSSILFS_GATEWAY" not in os.environ:
        return "./run s3 runs them against a Ceph of its own"
    return "allow FUSE mounts" if "~/fossil" in block and not is_mounted else None


def run_transcripts(blocks: list[str], programs: Path, skips: list[str]) -> Iterator[str]:
    """Gives what went wrong, and adds to `skips` if it leaves the rest of the page out."""
    if not blocks:
        return
    with tempfile.TemporaryDirectory() as home:
        terminal = Terminal(Path(home), programs)
        command = "fossilfs serve --mount ~/fossil"
        try:
            is_mounted = "mounted" in terminal.start(command)
            for block in blocks:
                if lacked := lacking(block, is_mounted):
                    skips.append(lacked)
                    break
                for command, shown in steps_of(block):
                    terminal.check(command, shown)
        except RuntimeError as error:
            yield f"{command}: {error}"
        finally:
            faults = list(terminal.stop())
        yield from faults
