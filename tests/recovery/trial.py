"""One tool on one mount: its runs, the evictions around them, and the verdict."""

from __future__ import annotations

import contextlib
import itertools
import os
import random
import shutil
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from cache import EVICTIONS, Cache, Eviction, mounted
from origins import VERSIONS, Origin, words, words_in
from table import Fault, Tool, Weakness

RUN_SECONDS = int(os.environ.get("EBBFS_TEST_TIMEOUT", "60"))
MOMENTS = [{"between"}, {"during"}, {"between", "during"}]
interrupted = threading.Event()


class Caught(Exception):
    def __init__(self, fault: Fault) -> None:
        super().__init__(fault.value)
        self.fault = fault


@dataclass
class Tally:
    rounds: int = 0
    runs: int = 0
    disturbed: int = 0
    failed_plainly: int = 0
    stumbled: int = 0
    wrong: int = 0
    broken: int = 0
    evictions: int = 0


class Trial:
    def __init__(self, tool: Tool, origin: Origin, folder: Path, as_root: bool) -> None:
        self.tool, self.origin, self.folder, self.as_root = tool, origin, folder, as_root
        self.name = f"{tool.name} {'as the root' if as_root else 'in a subfolder'}"
        self.tally = Tally()
        self.history: list[str] = []
        self._output = ""
        self._seconds = 0.0
        self._env = dict(origin.env, ORIGIN=str(origin.path), URL=origin.url)

    def play_rounds(self, seed: str, rounds: int, options: str) -> None:
        chance = random.Random(f"{seed} {self.name}")
        # Shuffled, not drawn, so that even a few rounds differ.
        ways = itertools.cycle(chance.sample(EVICTIONS, len(EVICTIONS)))
        moments = itertools.cycle(chance.sample(MOMENTS, len(MOMENTS)))
        if self.as_root and not self.tool.may_lose_root:
            moments = itertools.cycle([{"between"}])
        with self._mounted(options) as cache:
            self._run(cache, chance.choice(VERSIONS))
            if not cache.values():
                raise RuntimeError("it does not use the cache")
            for number, moment in zip(range(rounds), moments):
                self.tally.rounds += 1
                self.history.append(f"round {number + 1}")
                # Its own dice: how often they are thrown in a round depends on timing.
                dice = random.Random(chance.random())
                first, second = chance.choices(VERSIONS, k=2)
                cache.set("grace", chance.choice(["0", "1s", "1m"]))

                cache.wait_until_quiet()
                cache.mix_order_of_use(dice)
                if "between" in moment:
                    self.history.append(next(ways)(cache, dice))
                    cache.relax()
                if "during" in moment:
                    self._run_disturbed(cache, first, next(ways), dice)
                self._run(cache, second)

    def play_weakness(self, weakness: Weakness, options: str) -> None:
        """Makes the tool's weak spot the least recently used, and evicts no more than that."""
        with self._mounted(f"grace=0,{options}") as cache:
            try:
                self._run(cache, 1)
            except Caught as caught:
                raise RuntimeError("it does not even work on an empty cache") from caught
            values = cache.values()
            others = [value for value in values if not value.path.match(weakness.lost)]
            if others == values:
                raise RuntimeError(f"it left no {weakness.lost}")
            cache.wait_until_quiet()
            cache.read(others)
            cache.set("trim.count", len(others))
            self.history.append(f"trim {len(values)} values to {cache.get('count')}")
            # Failing once is not yet being broken.
            if weakness.fault is Fault.BROKEN and cache.get("builtin_rules") == "off":
                self._run(cache, weakness.next_version, may_fail=True)
            self._run(cache, weakness.next_version)

    def report(self) -> str:
        log = self.folder / "log"
        lines = [*self.history[-25:], "its last output:"]
        lines += [line[:200] for line in self._output.splitlines()[-25:]]
        lines += ["ebbfs said:", *(log.read_text().splitlines()[-5:] if log.exists() else [])]
        return "".join(f"    {line}\n" for line in lines)

    @contextlib.contextmanager
    def _mounted(self, options: str) -> Iterator[Cache]:
        (self.folder / "home").mkdir(parents=True)
        with mounted(self.folder, options) as cache, socket.socket() as reserved:
            # Bound but not listening: only a server that asks for this very port gets it.
            reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            reserved.bind(("127.0.0.1", 0))
            self._env.update(
                HOME=str(self.folder / "home"),
                CACHE=str(cache.path if self.as_root else cache.path / "some" / "cache"),
                PORT=str(reserved.getsockname()[1]),
            )
            try:
                yield cache
            finally:
                self.tally.evictions = cache.evictions()

    def _run_disturbed(
        self, cache: Cache, version: int, evict: Eviction, dice: random.Random
    ) -> None:
        def disturb(process: subprocess.Popen[bytes]) -> None:
            for _ in range(20):
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(dice.uniform(0, self._seconds / 2))
                    return
                self.history.append(f"    meanwhile: {evict(cache, dice)}")

        self.tally.disturbed += 1
        self._run(cache, version, may_fail=True, meanwhile=disturb)
        cache.relax(was_in_use=True)

    def _run(
        self,
        cache: Cache,
        version: int,
        may_fail: bool = False,
        meanwhile: Callable[[subprocess.Popen[bytes]], None] | None = None,
    ) -> None:
        if interrupted.is_set():
            raise InterruptedError
        self.tally.runs += 1
        self.history.append(f"run with version {version}")
        self._env.update(V=str(version), RUN=str(self.tally.runs))
        project, template = self.folder / "project", self.origin.path / f"v{version}"
        shutil.rmtree(project, ignore_errors=True)
        if template.exists():
            shutil.copytree(template, project)
        project.mkdir(exist_ok=True)

        began = time.monotonic()
        distrusted = cache.evictions("damage")
        status, result = self._bash(self.tool.use, meanwhile)
        # A folder that lost a file in an earlier run is dropped once this run makes a unit of it.
        was_dropped = cache.evictions("damage") > distrusted
        stumbles = was_dropped or (self.tool.stumble and self.tool.stumble in result)
        if status != 0 and not may_fail and stumbles:
            self.tally.stumbled += 1
            if was_dropped:
                cache.note_change()
                cache.wait_until_quiet()
            status, result = self._bash(self.tool.use)
        self._output = result
        cache.note_change()
        if status != 0:
            self.history.append(f"    exit {status}")
            if not may_fail:
                self.tally.broken += 1
                raise Caught(Fault.BROKEN)
            self.tally.failed_plainly += 1
            return
        if not meanwhile:
            self._seconds = time.monotonic() - began
        if self.tool.show:
            _, result = self._bash(self.tool.show)
        if sorted(words_in(result)) != sorted(words(version)):
            self.history.append(f"    expected {words(version)}, got {words_in(result)}")
            self.tally.wrong += 1
            raise Caught(Fault.WRONG)

    def _bash(
        self, script: str, meanwhile: Callable[[subprocess.Popen[bytes]], None] | None = None
    ) -> tuple[int, str]:
        with (self.folder / "output").open("w+", errors="replace") as output:
            process = subprocess.Popen(
                ["bash", "-ec", script],
                cwd=self.folder / "project",
                env=self._env,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            try:
                if meanwhile:
                    meanwhile(process)
                process.wait(RUN_SECONDS)
            finally:
                # What it left running would keep the mount busy.
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            output.seek(0)
            return process.wait(), output.read()
