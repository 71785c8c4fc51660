"""Training and separating on one GPU, beside PyTorch, MSST and the `demucs` package, in one table.

    python benchmarks/gpu/table.py [ROW ...] [--msst DIR] [--corpus DIR] [--workdir DIR] [--toy]

A row is named in full, as `step/htdemucs`, or by its group: step, separate, precision, data_wait, cold, warm.

First the programs compile, several at once, each in its own process, into caches that stay in --workdir.
Then each is timed while the others wait idle, and a side's best settings count. Autotuning on a shared GPU
may choose slower kernels, so give `--jobs 1` and a new --workdir for the closest figures. A cold start has an
empty cache, and so also prepares the built-in corpus.

Our step is that of `amssjax bench`: it includes making the examples, the STFT and the averaging of weights. A
peer's is its network, its loss, clipping and fused Adam, and it must have as many parameters as ours.

The table is saved as JSON after each row. The exit status says whether every row reached what it must.
"""

import argparse
import math
import signal
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from amssjax.files import cache_folder, write_json
from benchmarks.gpu.jobs import Failure, Job, Runner
from benchmarks.gpu.rows import Plan, Row

Values = dict[str, float]  # By setting.
Result = dict[str, Any]


def measure(row: Row, runner: Runner) -> Result:
    failures: list[str] = []
    reports: dict[str, Any] = {}

    def values(jobs: dict[str, Job]) -> Values:
        found = {}
        for way, job in jobs.items():
            try:
                output = runner.output(job)
                reports[job.name] = output.report
                if not math.isfinite(value := job.read(output)):
                    raise Failure(f"{job.name} gave {value}")
                found[way] = value
            except Failure as failure:
                failures.append(str(failure))
        return dict(sorted(found.items(), key=lambda item: item[1], reverse=row.unit == "dB"))

    ours, peer = values(row.ours), values(row.peer)
    figure, theirs = (next(iter(side.values()), None) for side in (ours, peer))
    if row.ratio:
        figure = theirs / figure if figure and theirs else None
    return {
        **{"title": row.title, "unit": row.unit, "ours": ours, "peer": peer},
        **{"figure": figure, "figure_unit": "x" if row.ratio else row.unit, "must": row.must, "aim": row.aim},
        "verdict": verdict(row, figure, bool(failures), len(peer) == len(row.peer)),
        "failures": list(dict.fromkeys(failures)),
        "reports": reports,
    }


def verdict(row: Row, figure: float | None, failed: bool, whole_peer: bool) -> str:
    if figure is None:
        return "failed" if failed else "not compared"
    sign = 1 if row.ratio or row.unit == "dB" else -1
    if sign * figure < sign * row.must:
        return "missed"
    if row.ratio and not whole_peer:
        return "unproven"  # The peer's best settings may be those that failed.
    return "aim reached" if sign * figure >= sign * row.aim else "reached"


def _cell(values: Values, unit: str) -> str:
    return "; ".join(f"{value:.4g} {unit}" + f" ({way})" * bool(way) for way, value in values.items())


def markdown(table: dict[str, Any]) -> str:
    lines = (
        ["**A rehearsal at toy sizes. Its figures say nothing of speed.**", ""] if table["rehearsal"] else []
    )
    versions = ", ".join(f"{name} {version}" for name, version in table["versions"].items())
    lines += [f"{table['card']}, {table['cores']} CPU cores. {versions}.", ""]
    lines += ["| Measure | Ours | Peer | Result | Must reach | Aim | Verdict |", "|" + " --- |" * 7]
    for row in table["rows"].values():
        unit = row["figure_unit"]
        cells = [row["title"], _cell(row["ours"], row["unit"]), _cell(row["peer"], row["unit"])]
        cells += ["" if row["figure"] is None else f"{row['figure']:.3g} {unit}"]
        cells += [f"{row['must']} {unit}", f"{row['aim']} {unit}", row["verdict"]]
        lines.append(f"| {' | '.join(cells)} |")
    failures = dict.fromkeys(failure for row in table["rows"].values() for failure in row["failures"])
    return "\n".join([*lines, "", *(f"- {failure}" for failure in failures)]).strip()


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="default: all")
    add("--msst", type=Path, metavar="DIR", help="a checkout of ZFTurbo/Music-Source-Separation-Training")
    add("--weights", type=Path, metavar="DIR", help="HTDemucs in the hub's layout (default: random weights)")
    add("--corpus", default="builtin", metavar="DIR", help="for data_wait (default: builtin)")
    add("--peer-python", default=sys.executable, metavar="PYTHON", help="one that has PyTorch and demucs")
    add("--workdir", type=Path, metavar="DIR", help="for caches and logs (default: in the cache folder)")
    add("-o", "--output", type=Path, metavar="FILE", help="default: table.json in --workdir")
    add("--jobs", type=int, default=6, metavar="N", help="that compile at once (default: 6; 0: each alone)")
    add("--timeout", type=float, default=900, metavar="SECONDS", help="for each process (default: 900)")
    add("--device", choices=("cuda", "cpu"), default="cuda", help="cpu is for --toy")
    add("--toy", action="store_true", help="rehearse with tiny networks")
    return parser


def choose(rows: dict[str, Row], names: list[str]) -> dict[str, Row]:
    for name in set(names) - {word for row in rows for word in (row, row.partition("/")[0])}:
        raise Failure(f"there is no row '{name}'. Choose from: {', '.join(rows)}")
    return {name: row for name, row in rows.items() if not names or {name, name.partition("/")[0]} & {*names}}


def run(args: argparse.Namespace, scratch: Path) -> bool:
    """Returns whether the table holds."""
    plan, workdir = Plan(args, scratch), (args.workdir or cache_folder() / "gpu_table").resolve()
    rows, runner = choose(plan.rows(), args.rows), Runner(workdir, args.timeout)
    machine, output = runner.output(plan.machine()).report, args.output or workdir / "table.json"
    if machine["platform"] != {"cuda": "gpu", "cpu": "cpu"}[args.device]:
        raise Failure(f"JAX finds only a {machine['platform']}. Without a GPU, give --toy --device cpu.")
    table = {"rehearsal": args.toy, **machine, "rows": {}}
    write_json(output, table)
    try:
        if args.jobs:
            jobs = [job for row in rows.values() for job in (*row.ours.values(), *row.peer.values())]
            runner.together(jobs, args.jobs)
        for name, row in rows.items():
            table["rows"][name] = result = measure(row, runner)
            if args.toy and result["figure"] is not None:
                result["verdict"] = "failed" if result["failures"] else "rehearsed"
            for report in result["reports"].values():
                table["versions"] |= report.get("versions", {}) if isinstance(report, dict) else {}
            write_json(output, table)
    finally:
        print(markdown(table), flush=True)
        print(f"\nSaved as {output}. The logs are in {workdir / 'logs'}.", file=sys.stderr)
    return not {"failed", "missed", "unproven"} & {row["verdict"] for row in table["rows"].values()}


def main() -> int:
    parser = make_parser()
    args = parser.parse_args()
    if args.msst and not (args.msst / "models" / "bs_roformer" / "bs_roformer.py").is_file():
        parser.error(f"{args.msst} has no models/bs_roformer/bs_roformer.py. Name a checkout of MSST.")
    if args.weights and len(list(args.weights.glob("*.yaml"))) != 1:
        parser.error(f"{args.weights} must hold one bag's .yaml file, beside its weights.")
    if args.jobs < 0 or (args.device == "cpu" and not args.toy):
        parser.error("--jobs cannot be negative." if args.jobs < 0 else "--device cpu needs --toy.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the running jobs are ended too.
    try:
        with tempfile.TemporaryDirectory(prefix="amssjax-table-") as scratch:
            return int(not run(args, Path(scratch)))
    except Failure as failure:
        parser.error(str(failure))
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
