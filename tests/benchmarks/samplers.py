"""Compare the samplers with one another at 20,000 people, on the benchmark models.

    python tests/benchmarks/samplers.py [--reference] [MODEL ...]

Each statistic gets an analysis of variance across the samplers. The reference takes many minutes at
this size, so it has one run, and only on request.
Correct samplers fail the whole comparison about once in 100 times.
"""

import os
import sys

import numpy as np
from models import CONFIGS, sized
from scipy import stats

import simpact

RUNS = 6
UNUSED_LOGS = {f"logsystem.outfile.{log}": "" for log in ("logevents", "logviralloadhiv")}


def statistics(result):
    people, relations = result.persons, result.relations
    couples = relations.drop_duplicates(["ID1", "ID2"])
    return {
        "events": result["eventsexecuted"],
        "formations": len(relations),
        "in the first year": (relations["FormTime"] < 1).sum(),
        "different couples": len(couples),
        "men ever partnered": couples["ID1"].nunique(),
        "women ever partnered": couples["ID2"].nunique(),
        "mean age gap": couples["AgeGap"].mean(),
        "spread of age gaps": couples["AgeGap"].std(),
        "births": (people["IDM"] > 0).sum(),
        "infections": np.isfinite(people["InfectTime"]).sum(),
    }


def p_values(name, with_reference):
    samples, seed = {}, 0
    plan = {"pairs": int(with_reference), "rows": RUNS, "blocks": RUNS, "matrix": RUNS}
    for sampler, runs in plan.items():
        os.environ["SIMPACT_SAMPLER"] = sampler
        for _ in range(runs):
            seed += 1
            result = simpact.run(CONFIGS[name], seed=seed, overrides=sized(20_000) | UNUSED_LOGS)
            samples.setdefault(result.sampler, []).append(statistics(result))
    return {
        key: stats.f_oneway(*([run[key] for run in runs] for runs in samples.values())).pvalue
        for key in samples["rows"][0]
    }


def main():
    agree = True
    for name in [word for word in sys.argv[1:] if word != "--reference"] or CONFIGS:
        found = p_values(name, "--reference" in sys.argv)
        worst = min(found, key=found.get)
        agrees = found[worst] > 0.01 / len(found) / len(CONFIGS)
        print(
            f"{name}: {'agree' if agrees else 'DIFFER'}; lowest p {found[worst]:.3g}, for {worst}"
        )
        agree &= agrees
    sys.exit(not agree)


if __name__ == "__main__":
    main()
