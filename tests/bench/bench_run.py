"""What every benchmark is given, and how contenders take turns."""

import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

Figures = dict[str, float]
OURS = "fossilfs"


class LoadFailure(Exception):
    pass


def despite_hangs(name: str, measure: Callable[[], Figures]) -> Figures:
    """plan9port's fossil now and then stops answering."""
    for _ in range(3 if name == "plan9port" else 0):
        try:
            return measure()
        except LoadFailure:
            print(f"  ({name} failed, and gets another try)")
    return measure()


@dataclass(frozen=True)
class Run:
    build: Path
    scratch: Path
    tree: Path
    plan9: Path | None
    rounds: int

    def program(self, name: str) -> Path:
        return self.build / "bin" / name

    def plan9_program(self, name: str) -> Path:
        assert self.plan9
        return self.plan9 / "bin" / name

    @contextmanager
    def folder(self) -> Iterator[Path]:
        """An empty folder, on a host that has no earlier work left to write."""
        with tempfile.TemporaryDirectory(dir=self.scratch) as path:
            os.sync()
            yield Path(path)

    def medians(self, contenders: Mapping[str, Callable[[], Figures]]) -> dict[str, Figures]:
        """Runs each contender once a round, so that the machine's moods fall on all alike."""
        samples: dict[str, list[Figures]] = {name: [] for name in contenders}
        for _ in range(self.rounds):
            for name, measure in contenders.items():
                samples[name].append(despite_hangs(name, measure))
        return {
            name: {key: statistics.median(each[key] for each in rounds) for key in rounds[0]}
            for name, rounds in samples.items()
        }

    def load(self, *words: object, on_wait: Callable[[], None] = lambda: None) -> Figures:
        """The rate of each step of the load generator; the last, for one that is repeated."""
        command = [str(word) for word in (self.build / "tests/bench/load", *words)]
        figures = {}
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
            assert process.stdin and process.stdout
            for line in process.stdout:
                if line == "wait\n":
                    on_wait()
                    print(file=process.stdin, flush=True)
                else:
                    step, rate, _ = line.split()
                    figures[step] = float(rate)
        if process.returncode != 0:
            raise LoadFailure(f"{' '.join(command)} failed")
        return figures
