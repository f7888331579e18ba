"""A fresh runner with a shared tier, 20 ms from its server."""

from __future__ import annotations

import contextlib
import os
import statistics
import subprocess
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import proxy
import servers
from harness import EBBFS, MIB, Plan, Ratio, mounted, number, print_table, run, seconds
from jobs import ccache_build, go_build

LATENCY = 0.02


@contextlib.contextmanager
def runner(plan: Plan, url: str) -> Iterator[Path]:
    with plan.scratch() as place, mounted("ebbfs-checked", place) as mount:
        run(EBBFS, "set", mount.path, f"shared={url}", "shared_timeout=30s", "shared_size_limit=none")
        yield mount.path


def after_pull(plan: Plan, url: str, build: Callable[[Path], object]) -> float:
    with runner(plan, url) as path:
        return seconds(lambda: (run(EBBFS, "pull", path), build(path / "cache")))


def time_builds(plan: Plan, url: str, times: dict[str, list[float]]) -> None:
    def with_own_storage() -> float:
        with plan.scratch() as place:
            return seconds(lambda: ccache_build(plan, place, {"CCACHE_REMOTE_STORAGE": f"{url}/own|connect-timeout=5000"}))

    builds: dict[str, Callable[[Path], object]] = {
        "go": lambda cache: go_build(plan, cache),
        "ccache": lambda cache: ccache_build(plan, cache),
    }
    for name, build in builds.items():
        with runner(plan, f"{url}/{name}") as path:
            build(path / "cache")
            run(EBBFS, "push", path)
    with_own_storage()
    with plan.scratch() as place:
        times["cold go"].append(seconds(lambda: go_build(plan, place)))
    for _ in range(plan.rounds):
        for name, build in builds.items():
            times[name].append(after_pull(plan, f"{url}/{name}", build))
        times["own ccache"].append(with_own_storage())


def warm_memory(plan: Plan) -> None:
    """A virtual machine's first touch of a page costs more than moving it, so nobody is left with that."""
    os.sync()
    with plan.scratch() as place, (place / "filler").open("wb") as filler:
        for _ in range(plan.scaled(2560)):
            filler.write(bytes(MIB))


def time_large_value(plan: Plan, url: str, times: dict[str, list[float]]) -> None:
    with plan.scratch() as place:
        with (place / "value").open("wb") as value:
            for _ in range(plan.scaled(1024)):
                value.write(os.urandom(MIB))
        for turn in range(plan.rounds):
            curl = ["curl", "-fsS", f"{url}/curl{turn}"]
            with runner(plan, f"{url}/large{turn}") as path:
                run("cp", place / "value", path / "value.tmp")
                os.setxattr(path, "user.ebbfs.sync", b"1")
                warm_memory(plan)
                os.rename(path / "value.tmp", path / "value")
                times["up"].append(seconds(lambda: run(EBBFS, "push", path)))
            warm_memory(plan)
            times["curl up"].append(seconds(lambda: run(*curl, "-T", place / "value")))
            with runner(plan, f"{url}/large{turn}") as path:
                warm_memory(plan)
                times["down"].append(seconds(lambda: os.stat(path / "value")))
            warm_memory(plan)
            times["curl down"].append(seconds(lambda: run(*curl, "-o", place / "copy")))
            subprocess.run(["cmp", place / "value", place / "copy"], check=True)
            (place / "copy").unlink()


def report(plan: Plan) -> list[Ratio]:
    times: dict[str, list[float]] = defaultdict(list)
    with plan.scratch() as place, servers.http(place / "http") as near:
        with proxy.proxy(near, place / "proxy") as far:
            (place / "proxy" / "mode").write_text(f"delay {LATENCY}")
            time_builds(plan, far, times)
        time_large_value(plan, near, times)

    rows = [["work", "seconds", "against", "its seconds", "share of its time"]]
    for work, ours, peer, theirs in [
        ("pull, and a Go build", "go", "a cold build on the plain disk", "cold go"),
        ("pull, and a ccache build", "ccache", "ccache's own HTTP storage", "own ccache"),
        ("upload 1 GiB", "up", "curl", "curl up"),
        ("fetch 1 GiB", "down", "curl", "curl down"),
    ]:
        ebbfs, other = statistics.median(times[ours]), statistics.median(times[theirs])
        rows.append([work, number(ebbfs), peer, number(other), number(ebbfs / other)])
    print_table("The shared tier", rows)
    return []
