#!/usr/bin/env python3
"""Runs the project and each peer in turn, on loopback, and prints medians and ratios."""

import argparse
import os
import signal
import sys
import tempfile
from pathlib import Path

import blocks
import buckets
import distance
import everyday
import far_bucket
import growth
import large_index
import mounts
import serving
import trees
from bench_run import Run
from host import describe_machine

GROUPS = {
    "9p": serving.beside_diod,
    "9p-more": serving.variations,
    "9p-lock": serving.lock_share,
    "venti": blocks.targets,
    "venti-more": blocks.variations,
    "trees": trees.measure,
    "fuse": mounts.measure,
    "everyday": everyday.measure,
    "link": distance.measure,
    "names": growth.names,
    "history": growth.history,
    "disk": growth.disk,
    "index": large_index.measure,
    "memory": growth.memory,
    "s3": buckets.beside_plain_uploads,
    "s3-far": far_bucket.measure,
    "reclaim": buckets.reclaiming,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=" ".join(GROUPS))
    parser.add_argument("--rounds", type=int, default=5, help="for each median (5)")
    parser.add_argument("--tree", type=Path, default=Path("/usr/include"), help="what to archive")
    parser.add_argument("--scratch", type=Path, help="a folder on the disk to measure")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"no group {', '.join(unknown)}; choose from {' '.join(GROUPS)}")
    if arguments.rounds < 1:
        parser.error("--rounds needs at least 1")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    plan9 = os.environ.get("PLAN9")
    if not plan9:
        print("PLAN9 does not name a built plan9port, so it is left out.", file=sys.stderr)
    print(describe_machine(), flush=True)
    for group in arguments.groups or GROUPS:
        with tempfile.TemporaryDirectory(dir=arguments.scratch or arguments.build) as scratch:
            run = Run(
                build=arguments.build.resolve(),
                scratch=Path(scratch).resolve(),
                tree=arguments.tree.resolve(),
                plan9=Path(plan9) if plan9 else None,
                rounds=arguments.rounds,
            )
            GROUPS[group](run)


if __name__ == "__main__":
    main()
