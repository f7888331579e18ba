"""What a supervisor costs, and for how long calls wait when its daemon is replaced."""

from __future__ import annotations

import json
import os
import signal
import statistics
import threading
import time
from collections.abc import Callable
from pathlib import Path

from harness import EBBFS, Figures, Plan, Ratio, mounted, number, print_table, run


def longest_wait(path: Path, disturb: Callable[[], object]) -> float:
    """Of a caller that keeps asking meanwhile, in seconds."""
    waits = []
    done = threading.Event()

    def ask() -> None:
        while not done.wait(0.001):
            start = time.perf_counter()
            os.statvfs(path)
            waits.append(time.perf_counter() - start)

    asker = threading.Thread(target=ask)
    asker.start()
    disturb()
    os.statvfs(path)
    time.sleep(0.01)
    done.set()
    asker.join()
    return max(waits, default=0.0)


def kill_daemon(path: Path) -> None:
    os.kill(json.loads(os.getxattr(path, "user.ebbfs.stats"))["pid"], signal.SIGKILL)


def report(plan: Plan) -> list[Ratio]:
    figures = Figures()
    count = plan.scaled(5000)
    for _ in range(2 * plan.rounds + 1):
        for contender in "ebbfs", "ebbfs-supervised":
            with plan.scratch() as place, mounted(contender, place) as mount:
                for name, work in ("set", "set"), ("first get", "get"), ("hot get", "get"):
                    figures.add(name, contender, mount.measure(work, count, 100))
    rows = [["", "supervised", "not supervised", "ratio"]]
    for work in "hot get", "set":
        ours, theirs = (figures.median(work, name).mean for name in ("ebbfs-supervised", "ebbfs"))
        rows.append([f"{work}, 100 B: µs", number(ours), number(theirs), number(ours / theirs)])

    keys = plan.scaled(100_000)
    with plan.scratch() as place, mounted("ebbfs-supervised", place) as mount:
        mount.measure("set", keys, 100)
        os.setxattr(mount.path, "user.ebbfs.sync", b"1")
        ways: dict[str, Callable[[], object]] = {
            "a kill": lambda: kill_daemon(mount.path),
            "a restart": lambda: run(EBBFS, "restart", mount.path),
        }
        for name, disturb in ways.items():
            pause = statistics.median(longest_wait(mount.path, disturb) for _ in range(plan.rounds))
            rows.append([f"pause after {name}, at {keys:,} keys: seconds", number(pause), "", ""])
    print_table("Supervision", rows)
    return []
