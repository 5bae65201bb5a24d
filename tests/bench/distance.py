"""A mount whose server is far away."""

from contextlib import closing
from functools import partial

import mounts
import servers
from bench_run import OURS, Figures, Run
from host import call, seconds_for
from report import bounded, heading
from slow_link import SlowLink

FILE_COUNT = 200
ROUND_TRIP_SECONDS = 0.020


def round_trips(run: Run) -> Figures:
    with run.folder() as folder, servers.fossilfs(run, folder) as server:
        link = SlowLink(server.port, ROUND_TRIP_SECONDS)
        with closing(link), mounts.mounted(run, folder, f"tcp!127.0.0.1!{link.port}") as top:
            work = top / "work"
            work.mkdir()
            words = ["tar", "-xf", run.scratch / "tree.tar", "--no-same-owner"]
            untar = seconds_for(lambda: call(*words, folder=work))
            # Near the server, since it is not what is measured.
            with mounts.mounted(run, folder, server.address) as near:
                mounts.commit_all(near / "work")
            status = mounts.repeated_status(work)
    return {"untar": untar / ROUND_TRIP_SECONDS / FILE_COUNT, "status": status / ROUND_TRIP_SECONDS}


def measure(run: Run) -> None:
    mounts.make_tar(run, FILE_COUNT)
    figures = run.medians({OURS: partial(round_trips, run)})[OURS]
    heading(f"A mount over a link of {1000 * ROUND_TRIP_SECONDS:g} ms, {FILE_COUNT} files")
    bounded("Untar: time for each file", figures["untar"], "trips", 3)
    bounded("git status again: time in all", figures["status"], "trips", 0)
