"""Score the default fit, and compare it with the stored baseline. About two minutes.

    python benchmarks/accuracy.py            # fails if accuracy fell by over 1%
    python benchmarks/accuracy.py --quick    # the same on fewer samples, as CI runs it
    python benchmarks/accuracy.py --store    # makes this run the baseline of its form

Run it before and after changing a constant. The samples are the same every time, so a difference
is the change's own, though a small one may still not carry over to other samples.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import gmean

import ppdist
import real_columns
from measure import header, row
from table import GROUPS, ONE_PEAK


class Form(NamedTuple):
    baseline: Path
    repeats: dict  # the number of samples of each size
    one_set_in: int  # of the real data sets


HERE = Path(__file__).parent
FULL = Form(HERE / "accuracy.json", {10**2: 40, 10**3: 16, 10**4: 6, 10**5: 3, 10**6: 1}, 1)
QUICK = Form(HERE / "accuracy-quick.json", {10**2: 16, 10**3: 8, 10**4: 3, 10**5: 1}, 4)
# A share of the L1 error. Also in nats of log score, and as a share of all columns or fits.
ALLOWED_LOSS = 0.01
# A rule that serves one kind of distribution hardly shows in the mean, so each has its own limit.
ALLOWED_LOSS_OF_ONE_CASE = 0.2


def known_distributions(sizes):
    """Each case's mean L1 error at each size, and how often one peak gives `modes()` two."""
    errors, false_modes = {}, []
    for number, (name, truth) in enumerate(case for g in GROUPS.values() for case in g.items()):
        errors[name] = []
        for size, repeats in sizes.items():
            fits = [ppdist.fit(truth.draw(size, [number, size, i])) for i in range(repeats)]
            errors[name].append(float(f"{np.mean([truth.error(fit) for fit in fits]):.4g}"))
            false_modes += [fit.modes().size > 1 for fit in fits if name in ONE_PEAK]
    return errors, float(np.mean(false_modes))


def compare(now, before, sizes):
    """Print the two side by side, and return whether the loss is within what is allowed."""
    header("L1 error (over the baseline's)", *(f"10^{round(np.log10(n))}" for n in sizes))
    ratios = {name: np.divide(now["L1"][name], before["L1"][name]) for name in now["L1"]}
    for group, names in {**GROUPS, "all": ratios}.items():
        means = (gmean([table[name] for name in names]) for table in (now["L1"], ratios))
        row(group, *(f"{error:.3g} ({ratio:.3f})" for error, ratio in zip(*means, strict=True)))
    worst = max(ratios, key=lambda name: gmean(ratios[name]))
    print(f"\nThe case that lost most is {worst}: {ratios[worst].round(2)}")

    header("Measure", "Now", "Baseline")
    for name, share in now["faults"].items():
        row(name, f"{share:.2%}", f"{before['faults'][name]:.2%}")
    row("Log density of unseen real values", *(f"{r['log score']:.4f}" for r in (now, before)))
    return (
        gmean(list(ratios.values()), axis=None) <= 1 + ALLOWED_LOSS
        and gmean(ratios[worst]) <= 1 + ALLOWED_LOSS_OF_ONE_CASE
        and now["log score"] >= before["log score"] - ALLOWED_LOSS
        and all(now["faults"][name] <= v + ALLOWED_LOSS for name, v in before["faults"].items())
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--store", action="store_true", help="make this run the baseline")
    parser.add_argument("--quick", action="store_true", help="use fewer samples and columns")
    arguments = parser.parse_args()
    form = QUICK if arguments.quick else FULL

    errors, false_modes = known_distributions(form.repeats)
    columns = real_columns.load(form.one_set_in)
    faults = {"Fits of one peak that list more modes": false_modes, **real_columns.faults(columns)}
    result = {"L1": errors, "faults": faults, "log score": real_columns.log_score(columns)}
    print(f"{len(errors)} distributions and {len(columns)} real columns")
    if arguments.store:
        form.baseline.write_text(json.dumps(result, indent=1) + "\n")
    held = compare(result, json.loads(form.baseline.read_text()), form.repeats)
    sys.exit(0 if held else "Accuracy has fallen.")
