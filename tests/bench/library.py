"""The library, against other embedded stores, and inline values against files."""

from __future__ import annotations

from harness import KIB, MIB, Figures, Plan, Ratio, measure, number, print_table, with_tail

# Work, its label, its peer, and whether the chart has a bar for it.
COMPARISONS = [
    ("memory-get", "get, memory tier", "lmdb", True),
    ("set", "set, to disk", "recipe", True),
    ("set", "set, to disk", "rocksdb", True),
    ("set", "set, to disk", "lmdb", False),
    ("get", "get, memory tier off", "recipe", True),
    ("get", "get, memory tier off", "rocksdb", True),
    ("get", "get, memory tier off", "lmdb", False),
]


def add_run(figures: Figures, plan: Plan, label: str, *arguments: object) -> None:
    with plan.scratch() as place:
        for work, figure in measure("stores", place, *arguments).items():
            figures.add(work, label, figure)


def report(plan: Plan) -> list[Ratio]:
    figures = Figures()
    for _ in range(plan.rounds):
        for contender in ("ebbfs", "recipe", "rocksdb", "lmdb"):
            add_run(figures, plan, contender, contender, plan.scaled(200_000), 100)
        add_run(figures, plan, "disk-tier", "ebbfs", plan.scaled(200_000), 100, "memory_cost_limit", 0)

    ratios = []
    rows = [["work", "ebbfs", "peer", "its figures", "share of its time"]]
    for work, label, peer, charted in COMPARISONS:
        ours, theirs = figures.median(work, "disk-tier" if work == "get" else "ebbfs"), figures.median(work, peer)
        share = ours.mean / theirs.mean
        rows.append([label, with_tail(ours), peer, with_tail(theirs), number(share)])
        if charted:
            ratios.append(Ratio(f"library {label}, against {peer}", share))
    one, two = figures.median("memory-get", "ebbfs"), figures.median("memory-get-2", "ebbfs")
    rows.append(["get, memory tier, two threads", with_tail(two), "one thread", with_tail(one), number(two.mean / one.mean)])
    print_table("The library", rows)
    return ratios


def sweep(plan: Plan) -> list[Ratio]:
    rows = [["size", "set, inline", "set, file", "get, inline", "get, file"]]
    file_wins: dict[str, str] = {}
    for size in (KIB, 4 * KIB, 8 * KIB, 16 * KIB, 32 * KIB, 64 * KIB, 256 * KIB, MIB):
        figures = Figures()
        count = plan.scaled(min(64 * MIB // size, 4000))
        for _ in range(plan.rounds):
            for label, threshold in (("inline", "none"), ("file", "0")):
                add_run(figures, plan, label, "ebbfs", count, size, "inline_threshold", threshold, "memory_cost_limit", 0)
        rows.append([f"{size // KIB} KiB"])
        for work in ("set", "get"):
            inline, file = (figures.median(work, label).mean for label in ("inline", "file"))
            rows[-1] += [number(inline), number(file)]
            if file >= inline:
                file_wins.pop(work, None)
            else:
                file_wins.setdefault(work, rows[-1][0])
    print_table("Inline against a file, mean µs", rows)
    print(*(f"A file is faster to {work} from {file_wins.get(work, 'no size here')}." for work in ("set", "get")), end="\n\n")
    return []
