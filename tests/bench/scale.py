"""A million keys through a mount, against a tenth as many."""

from __future__ import annotations

import os
import time
from pathlib import Path

from harness import BUILD, KIB, MIB, Mount, Plan, Ratio, mounted, number, print_table, run, seconds


def control(mount: Mount, name: str, value: object) -> None:
    os.setxattr(mount.path, f"user.ebbfs.{name}", str(value).encode())


def resident_bytes(mount: Mount) -> int:
    status = Path(f"/proc/{mount.daemon}/status").read_text(encoding="ascii")
    return int(status.split("VmRSS:")[1].split()[0]) * KIB


def cpu_seconds(mount: Mount) -> float:
    tasks = Path(f"/proc/{mount.daemon}/task").iterdir()
    return sum(int((task / "schedstat").read_text(encoding="ascii").split()[0]) for task in tasks) / 1e9


def warm_manifest(mount: Mount) -> None:
    """Some machines drop idle pages within a minute, and then only the larger cache would wait for the disk."""
    (mount.path.parent / "backing" / "manifest.db").read_bytes()


class Filler:
    """Writes new keys, and remembers which there are."""

    def __init__(self, plan: Plan, fanout: int) -> None:
        self.fanout = fanout
        self.sample = plan.scaled(5000)
        self.rounds = plan.rounds
        self.end = 0

    def add(self, mount: Mount, count: int) -> float:
        figure = mount.measure("set", count, 100, first=self.end, fanout=self.fanout)
        self.end += count
        return figure.mean

    def typical_set(self, mount: Mount) -> float:
        return sorted(self.add(mount, self.sample) for _ in range(self.rounds))[self.rounds // 2]

    def costs_at(self, mount: Mount, total: int) -> dict[str, float]:
        """Fills the cache to `total` keys, and measures there."""
        evicted = self.sample * self.rounds
        if self.end == 0:
            self.add(mount, 2 * evicted)  # the oldest: all that the two calls will evict
        self.add(mount, total - int(os.getxattr(mount.path, "user.ebbfs.count")) - evicted)
        costs = {"set": self.typical_set(mount)}
        control(mount, "count_limit", total)
        costs["set that evicts"] = self.typical_set(mount)
        control(mount, "count_limit", "none")
        first = 2 * evicted
        warm_manifest(mount)
        costs["get"] = mount.measure("get", evicted, 100, first, self.end - first, self.fanout).mean
        return costs


def shuffled_trim_rate(plan: Plan, keys: int) -> float:
    """The library fills the store and reads it at random. The time includes the last commit."""
    with plan.scratch() as place:
        run(BUILD / "tests" / "bench" / "stores", place / "backing", "ebbfs", keys, 100, "memory_cost_limit", 0)
        with mounted("ebbfs", place) as mount:
            took = seconds(lambda: control(mount, "trim.count", keys - keys // 2))
            directory = os.open(mount.path, os.O_RDONLY)
            took += seconds(lambda: os.fsync(directory))
            os.close(directory)
            return keys // 2 / took


def one_layout(plan: Plan, fanout: int) -> dict[str, str]:
    keys = plan.scaled(1_000_000)
    filler = Filler(plan, fanout)
    found = {}
    with plan.scratch() as place:
        with mounted("ebbfs", place) as mount:
            few, many = filler.costs_at(mount, keys // 10), filler.costs_at(mount, keys)
            for work, cost in many.items():
                found[f"{work}: µs (ratio to a tenth of the keys)"] = f"{number(cost)} ({number(cost / few[work])})"
            memory = resident_bytes(mount)
            found["daemon's memory, MiB"] = number(memory / MIB)
            control(mount, "count_limit", keys)
            filler.add(mount, keys // 4)
            found["its growth as a quarter of the keys are replaced, MiB"] = number((resident_bytes(mount) - memory) / MIB)
            control(mount, "sync", 1)
            found["bytes a key on disk"] = number(int(run("du", "-sB1", place / "backing").split()[0]) / keys)

        warm_manifest(mount)
        start = time.perf_counter()
        with mounted("ebbfs", place) as mount:
            found["seconds to mount"] = number(time.perf_counter() - start)
            first = filler.end - filler.sample
            usual = [mount.measure("get", filler.sample, 100, first, fanout=fanout) for _ in range(2)][-1]
            during = mount.measure("get-while-trimming", filler.sample, 100, first, fanout=fanout)
            found["p99 of a get while half is trimmed: µs (ratio to the usual p99)"] = f"{number(during.p99)} ({number(during.p99 / usual.p99)})"
            control(mount, "sync", 1)
            idle_time, before = 10 / plan.shrink, cpu_seconds(mount)
            time.sleep(idle_time)
            found["CPU while idle, %"] = f"{100 * (cpu_seconds(mount) - before) / idle_time:.3f}"
        found["keys trimmed a second, in random order of use"] = "" if fanout else number(shuffled_trim_rate(plan, keys))
    return found


def report(plan: Plan) -> list[Ratio]:
    flat, tree = one_layout(plan, 0), one_layout(plan, plan.scaled(1024))
    rows = [[name, flat[name], tree[name]] for name in flat]
    print_table("A million keys of 100 bytes", [["", "in one directory", "in 1,024"], *rows])
    return []
