"""Run seeded simulated sites through `welltrace run`, and score what comes out against the truth."""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measure import command, execute, markdown
from benchmarks.scoring import CLOSE, score
from pipeline.samples import SCENARIOS, simulate
from pipeline.tables.summary import last_run

_SHARES = {
    "Found": "found",
    "On time": "on_time",
    "Right regime": "right_regime",
    f"T within {CLOSE:.0%}": "close",
    "Interval holds T": "covered",
    "Accepted": "accepted",
}


def validate(scenarios: list[str], seeds: range, folder: Path, workers: int | None = None) -> pd.DataFrame:
    """The scores of `scoring.score`, each with its scenario. Sites are named `<scenario>-<seed>`."""
    truth = {}
    for scenario in scenarios:
        for seed in seeds:
            site = simulate(scenario, seed)
            site.write(folder / "inbox" / f"{scenario}-{seed}")
            truth[f"{scenario}-{seed}"] = site.tests
    options = ["--workers", workers] if workers else []
    # A rejected file or a failed analysis is scored as a miss, so exit status 1 does not stop the scoring.
    execute(command("run", folder / "inbox", "--out", folder / "store", "--force", *options), allow=(0, 1))
    if (run := last_run(folder / "store")) and run.exit_status:
        print(execute(command("status", folder / "store"), allow=(0, 1)), file=sys.stderr)
    scores = score(folder / "store", truth)
    return scores.assign(scenario=[site.rpartition("-")[0] for site in scores["site"]])


def summary(scores: pd.DataFrame, scenarios: list[str]) -> str:
    groups = {f"`{name}`": scores[scores["scenario"] == name] for name in scenarios} | {"**all**": scores}
    return markdown([{"Scenario": name} | _figures(group) for name, group in groups.items()])


def _figures(scores: pd.DataFrame) -> dict[str, object]:
    true = scores[scores["true"]]
    error = true["error"].abs().dropna()
    return {
        "Tests": len(true),
        "False tests": len(scores) - len(true),
        **{heading: f"{true[name].mean():.0%}" if len(true) else "–" for heading, name in _SHARES.items()},
        "Wrong accepts": scores["wrong_accept"].sum(),
        "Median interval": f"±{true['reach'].median():.0%}" if len(error) else "–",
        "Error in T: median, 90th percentile": (
            f"{error.median():.1%}, {error.quantile(0.9):.1%}" if len(error) else "–"
        ),
    }


def misses(scores: pd.DataFrame) -> list[str]:
    lines = []
    for row in scores.to_dict("records"):
        faults = [f"not {name}" for name in _SHARES.values() if row["found"] and not row[name]]
        faults += ["WRONG ACCEPT"] * row["wrong_accept"]
        if faults or not row["found"]:
            lines.append(f"{row['site']}: {row['detail']}" + (f" [{', '.join(faults)}]" if faults else ""))
    return lines


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validate", description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="sites for each scenario (default 20)")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--scenario", nargs="+", action="extend", choices=SCENARIOS, help="default: all")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--misses", action="store_true", help="list each test that falls short, and how")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the inbox and the store there")
    options = parser.parse_args(arguments)
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    scenarios = list(dict.fromkeys(options.scenario or SCENARIOS))
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print(f"Simulating and analysing {len(scenarios) * len(seeds)} sites", file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:
        scores = validate(scenarios, seeds, options.keep or Path(scratch), options.workers)
    if options.misses:
        print(*misses(scores), "", sep="\n")
    print(f"Simulated sites, seeds {seeds[0]} to {seeds[-1]} of each scenario.\n")
    print(summary(scores, scenarios))


if __name__ == "__main__":
    main()
