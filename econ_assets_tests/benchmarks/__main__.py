"""Run the benchmarks named on the command line (`conley` is bench_conley.py), or all of them."""

import sys
from importlib import import_module
from pathlib import Path


def main(topics):
    missed = 0
    for topic in topics or sorted(path.stem[6:] for path in Path(__file__).parent.glob("bench_*.py")):
        print(f"\n## {topic}\n\n| What | Measured | Target | Detail |\n|---|---|---|---|", flush=True)
        for result in import_module(f"econ_assets_tests.benchmarks.bench_{topic}").run():
            bounds = (("≥", result.at_least), ("≤", result.at_most))
            target = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
            verdict = "" if result.met else ", missed"
            missed += not result.met
            print(
                f"| {result.what} | {result.value:.3g} {result.unit} | {target}{verdict} | {result.detail} |",
                flush=True,
            )
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
