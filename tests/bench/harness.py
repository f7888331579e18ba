"""Mounting the contenders, running the measuring programs, and keeping their figures."""

from __future__ import annotations

import contextlib
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "release"
EBBFS = BUILD / "ebbfs"
KIB, MIB = 1 << 10, 1 << 20


@dataclass(frozen=True)
class Figure:
    """Microseconds for one operation."""

    mean: float
    p99: float
    cpu: float


class Figures:
    """Repeated measurements, by work and contender."""

    def __init__(self) -> None:
        self._runs: dict[tuple[str, str], list[Figure]] = defaultdict(list)

    def add(self, work: str, contender: str, figure: Figure) -> None:
        self._runs[work, contender].append(figure)

    def has(self, work: str, contender: str) -> bool:
        return (work, contender) in self._runs

    def median(self, work: str, contender: str) -> Figure:
        runs = self._runs[work, contender]
        return Figure(
            statistics.median(run.mean for run in runs),
            statistics.median(run.p99 for run in runs),
            statistics.median(run.cpu for run in runs),
        )


@dataclass(frozen=True)
class Ratio:
    """One bar of the chart: our time as a share of a peer's."""

    label: str
    share: float


@dataclass(frozen=True)
class Plan:
    work: Path
    rounds: int
    shrink: int

    def scaled(self, count: int) -> int:
        return max(count // self.shrink, 4)

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty directory, on a disk that has finished its earlier work."""
        path = Path(tempfile.mkdtemp(dir=self.work))
        if self.shrink == 1:
            os.sync()
        try:
            yield path
        finally:
            shutil.rmtree(path)


def run(*words: object) -> str:
    return subprocess.run([str(word) for word in words], check=True, stdout=subprocess.PIPE, text=True).stdout


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(program: str, *arguments: object) -> dict[str, Figure]:
    lines = run(BUILD / "tests" / "bench" / program, *arguments).splitlines()
    return {name: Figure(*map(float, numbers)) for name, *numbers in map(str.split, lines)}


@dataclass(frozen=True)
class Mount:
    path: Path
    daemon: int  # 0 for a plain directory

    def measure(self, work: str, count: int, size: int, first: int = 0, among: int = 0, fanout: int = 0) -> Figure:
        return measure("files", self.path, self.daemon, work, first, among or count, count, size, fanout)[work]


def mount_command(contender: str, place: Path) -> list[object]:
    backing, path = place / "backing", place / "mnt"
    commands: dict[str, list[object]] = {
        "ebbfs": [EBBFS, "mount", "-f", backing, path],
        "ebbfs-checked": [EBBFS, "mount", "-f", "-o", "default_permissions", backing, path],
        "ebbfs-supervised": [EBBFS, "mount", "-f", "-o", "supervise", backing, path],
        "bindfs": ["bindfs", "-f", "--no-allow-other", backing, path],
        "mergerfs": ["mergerfs", "-f", "-o", "cache.files=auto-full,minfreespace=1M", backing, path],
        "rclone": ["rclone", "mount", "-q", "--config=", "--vfs-cache-mode=full", f"--cache-dir={place}/vfs", backing, path],
    }
    return commands[contender]


@contextlib.contextmanager
def mounted(contender: str, place: Path) -> Iterator[Mount]:
    path = place / "mnt"
    path.mkdir(exist_ok=True)
    if contender == "plain":
        yield Mount(path, 0)
        return
    (place / "backing").mkdir(exist_ok=True)
    with subprocess.Popen([str(word) for word in mount_command(contender, place)]) as daemon:
        try:
            deadline = time.monotonic() + 60
            while not path.is_mount():
                if daemon.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"{contender} did not mount")
                time.sleep(0.002)
            yield Mount(path, daemon.pid)
        finally:
            if subprocess.run(["fusermount3", "-uzq", path], check=False).returncode != 0:
                daemon.terminate()


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def print_table(title: str, rows: list[list[str]]) -> None:
    print(f"### {title}\n")
    for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]:
        print("|", " | ".join(row), "|")
    print(flush=True)


def with_tail(figure: Figure) -> str:
    return f"{number(figure.mean)} / {number(figure.p99)} / {number(figure.cpu)}"
