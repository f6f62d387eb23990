"""Rerun the tests of Ling and Marchetti, "A stochastic extended Rippa's algorithm for LpOCV".

Finished runs are kept in the output folder, and the same command resumes from them.
"""

import argparse
import sys
from pathlib import Path

from experiments import EXPERIMENTS, choose
from figures import draw
from journal import Journal
from tables import tabulate
from threadpoolctl import threadpool_limits
from timing import time_tuning

STEPS = ("choices", "times", "figures")
QUICK_REPEATS, FULL_REPEATS, TIMED_REPEATS = 5, 100, 3
QUICK_POINTS = 1225


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python examples/paper", description=__doc__)
    add = parser.add_argument
    add("--tests", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    add("--full", action="store_true", help="the paper's 100 repeats, and every size of test 2")
    add("--repeats", type=positive, help=f"sketches for each setting; {QUICK_REPEATS} by default")
    add("--minutes", type=float, help="stop adding repeats to a test after about this long")
    add("--steps", nargs="+", choices=STEPS, default=STEPS, help="times need an idle machine")
    add("--output", type=Path, default=Path("output/paper"), help="output/paper by default")
    return parser.parse_args()


def main(options: argparse.Namespace) -> None:
    repeats = options.repeats or (FULL_REPEATS if options.full else QUICK_REPEATS)
    for name in options.tests:
        experiment = EXPERIMENTS[name] if options.full else EXPERIMENTS[name].up_to(QUICK_POINTS)
        choices = Journal(options.output / f"choices-{name}.jsonl", experiment)
        times = Journal(options.output / f"times-{name}.jsonl", experiment)
        if "choices" in options.steps:
            choices.fill(choose, repeats, options.minutes)
        if "times" in options.steps:
            times.fill(time_tuning, min(repeats, TIMED_REPEATS))
        if "figures" in options.steps:
            if not (done := choices.repeats(repeats)):
                sys.exit(f"{choices.path} holds no whole repeat. Run the step 'choices' first.")
            timed, picture = times.repeats(TIMED_REPEATS), options.output / f"paper-{name}.png"
            draw(choices, done, times, timed).savefig(picture, dpi=110)
            print(tabulate(choices, done, times, timed), f"Wrote {picture}\n", sep="\n\n")


if __name__ == "__main__":
    try:
        with threadpool_limits(1):
            main(arguments())
    except KeyboardInterrupt:
        print(
            "Interrupted. Finished runs are kept: run the same command to go on.", file=sys.stderr
        )
        sys.exit(130)
