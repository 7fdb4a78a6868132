"""What the outputs draw for themselves, from streams that the model does not share."""

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.random import Stream, new_stream
from simpact.engine.records import Floats, Indices
from simpact.events.infection import draw_course
from simpact.events.seeding import draw_uniforms
from simpact.parameters.core import CoreConfig
from simpact.parameters.mirror import mirror
from simpact.parameters.sections.progression import Cd4


def cohort(config: CoreConfig, seed: int) -> Indices:
    """The people of the biomarker log, in order: a simple random sample of the first people."""
    founders = np.arange(config.population.nummen + config.population.numwomen, dtype=np.int32)
    uniforms = np.empty(len(founders))
    draw_uniforms(new_stream(seed, "biomarker_cohort"), founders, uniforms)
    return np.sort(founders[np.argsort(uniforms, kind="stable")[: config.tick_outputs.cohort_size]])


@kernel
def _draw_counts(params: Cd4, stream: Stream, people: Indices, counts: Floats) -> None:
    for place in range(len(people)):
        _, counts[place], _ = draw_course(params, stream, people[place])


def healthy_cd4(config: CoreConfig, seed: int, people: Indices) -> Floats:
    """The CD4 count that each of these people would start from, if infected under this config."""
    counts = np.empty(len(people))
    _draw_counts(mirror(config.cd4), new_stream(seed, "hiv_infection"), people, counts)
    return counts
