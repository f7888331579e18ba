"""One mount, and the ways in which it is made to evict."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import random
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EBBFS = os.environ.get("EBBFS", str(ROOT / "build" / "release" / "ebbfs"))
# A unit that was written to this recently is being filled.
QUIET_SECONDS = 3.2


def wait_until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + 30
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting until {what}")
        time.sleep(0.05)


@dataclass(frozen=True)
class Value:
    path: Path
    last_used: float


class Cache:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._fillers: list[Path] = []
        self._changed = 0.0
        self._refused_filler = False

    def get(self, control: str) -> str:
        return os.getxattr(self.path, f"user.ebbfs.{control}").decode()

    def set(self, control: str, value: object) -> None:
        os.setxattr(self.path, f"user.ebbfs.{control}", str(value).encode())

    def evictions(self, cause: str = "") -> int:
        stats = json.loads(self.get("stats"))
        return int(stats["evictions_by_cause"][cause] if cause else stats["evictions"])

    def values(self) -> list[Value]:
        """In the order of their names, which unlike that of their use is the same for a seed."""
        listing = json.loads(subprocess.check_output([EBBFS, "ls", self.path, "--json"]))
        values = [Value(self.path / entry["key"], entry["last_used"]) for entry in listing]
        return sorted(values, key=lambda value: value.path)

    def note_change(self) -> None:
        self._changed = time.monotonic()

    def wait_until_quiet(self) -> None:
        wait_until(lambda: time.monotonic() - self._changed > QUIET_SECONDS, "units are quiet")

    def read(self, values: list[Value]) -> None:
        for value in values:
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                value.path.read_bytes()

    def mix_order_of_use(self, chance: random.Random) -> None:
        values = self.values()
        self.read(chance.sample(values, round(len(values) * chance.random())))

    def trim_by_cost(self, chance: random.Random) -> str:
        share = max(0, chance.uniform(-0.1, 1))
        self.set("trim.cost", int(int(self.get("cost")) * share))
        return f"trim to {share:.0%} of the cost"

    def trim_by_age(self, chance: random.Random) -> str:
        uses = sorted(value.last_used for value in self.values()) or [time.time()]
        depth = chance.random()
        age = max(0, time.time() - uses[int(depth * len(uses))])
        self.set("trim.age", f"{int(age * 1000)}ms")
        return f"trim by the age of the oldest {depth:.0%}"

    def squeeze(self, chance: random.Random) -> str:
        """Sets a tight limit, which stays until relax(), and presses other data in."""
        room, pressed = chance.uniform(0.5, 1.5), chance.random()
        limit = max(int(int(self.get("cost")) * room), 16384)
        self.set("cost_limit", limit)
        for _ in range(8):
            self._fillers.append(self.path / f"filler{len(self._fillers)}")
            try:
                self._fillers[-1].write_bytes(bytes(int(limit * pressed / 8)))
            except OSError as error:
                # It is part of the root, which may be a unit that is full or has just gone.
                if error.errno not in (errno.ENOSPC, errno.ENOENT):
                    raise
                self._refused_filler = True
        return f"limit to {limit} bytes, and fill {pressed:.0%} of that"

    def relax(self, was_in_use: bool = False) -> None:
        """Takes the filler away too: git does not clone into a root that holds anything."""
        may_have_refused = self._refused_filler or (was_in_use and bool(self._fillers))
        self._refused_filler = False
        self.set("cost_limit", "1G")
        while self._fillers:
            self._fillers.pop().unlink(missing_ok=True)
        if may_have_refused:
            # Until it is quiet and dropped, a unit that was refused space refuses all writes.
            self.note_change()
            self.wait_until_quiet()


Eviction = Callable[[Cache, random.Random], str]
EVICTIONS: list[Eviction] = [Cache.trim_by_cost, Cache.trim_by_age, Cache.squeeze]


@contextlib.contextmanager
def mounted(folder: Path, options: str) -> Iterator[Cache]:
    path = folder / "mnt"
    path.mkdir()
    command = [EBBFS, "mount", str(folder / "store"), str(path), "-f", "-o", options]
    with (folder / "log").open("w") as log:
        daemon = subprocess.Popen(command, stderr=log)
    try:
        wait_until(lambda: path.is_mount() or daemon.poll() is not None, "it is mounted")
        yield Cache(path)
    finally:
        try:
            subprocess.run([EBBFS, "unmount", path], timeout=30, check=True)
            daemon.wait(30)
        finally:
            if daemon.returncode != 0:
                daemon.kill()
                subprocess.run(["fusermount3", "-uz", path], check=False)
                raise RuntimeError(f"ebbfs ended with status {daemon.wait()}")
