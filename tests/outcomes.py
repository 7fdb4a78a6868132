"""Property tests that may meet a refusal, and yet cannot pass by refusing everything."""

import functools
import inspect
from collections import Counter

from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st


def accepts_and_refuses(*strategies, examples=150, accepted=0.15, refused=0.15):
    """Make a test of a function that checks one input, and returns whether it was accepted.

    The inputs are the same in every run. At least the given shares must meet each outcome. The
    function takes the drawn values, and then any fixtures, by keyword only.
    """

    def decorate(check):
        @functools.wraps(check)
        def test(**fixtures):
            outcomes = Counter()

            @settings(
                database=None,
                deadline=None,
                max_examples=examples,
                suppress_health_check=[HealthCheck.too_slow],
            )
            @seed(0)
            @given(st.tuples(*strategies))
            def try_one(values):
                outcomes[check(*values, **fixtures)] += 1

            try_one()
            assert outcomes.keys() <= {True, False}
            assert outcomes[True] >= accepted * outcomes.total(), outcomes
            assert outcomes[False] >= refused * outcomes.total(), outcomes

        parameters = inspect.signature(check).parameters.values()
        test.__signature__ = inspect.Signature([p for p in parameters if p.kind is p.KEYWORD_ONLY])
        return test

    return decorate
