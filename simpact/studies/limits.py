"""The sizes past which a study is refused, before memory is spent on it."""

from simpact.errors import ConfigError, Problem

MOST_RUNS = 10_000_000
#: A sweep's points times its sampled parameters. A Latin hypercube can only be drawn whole.
MOST_SAMPLED_VALUES = 50_000_000
#: A calibration holds its particles, and its validation runs, in memory at once.
MOST_RUNS_IN_A_BATCH = 100_000
MOST_WORKERS = 1024


def refuse_if_too_many(runs: int, key: str) -> None:
    if runs > MOST_RUNS:
        count = f"{runs:,}" if runs < 10**18 else "over 10^18"
        message = f"the study would have {count} runs, and the limit is {MOST_RUNS:,}"
        raise ConfigError([Problem(message, key=key)])
