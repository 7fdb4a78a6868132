"""Which sampler a market gets. The choice affects speed, and never the distribution of runs."""

import math
import os

from simpact.errors import ConfigError, Problem
from simpact.formation.formula import Formula
from simpact.formation.market import Sampler
from simpact.formation.matrix.fixed_point import STEEPEST_GAP
from simpact.formation.tree import LIFESPAN
from simpact.parameters.core import CoreConfig
from simpact.parameters.distributions import Distribution2DKind

#: Up to this many people, the matrix is faster than a tree with tight boxes.
_MATRIX_BEFORE_TIGHT_TREE = 4000
#: The same limit when the alternative is short candidate lists, or a tree whose bounds are loose
#: because of eagerness or an eyecap.
_MATRIX_BEFORE_LOOSE_TREE = 10_000
#: The same limit when the alternative is long candidate lists.
_MATRIX_BEFORE_LONG_LISTS = 20_000
#: From this many people on, a tree is faster than reading everybody.
_BLOCKS_FROM = 1000
#: Below this eyecap fraction, a search without lists spends most of its time on people who are not
#: candidates.
_NARROW_EYECAP = 0.05
#: Lists longer than this take more time and memory than they save.
_LONGEST_LIST = 400
#: Few people live longer than this after their debut.
_ACTIVE_YEARS = 85
_HUGE_EXPONENT = 100


def uses_grid(config: CoreConfig) -> bool:
    """Whether people pick their nearest neighbours."""
    has_map = config.geography.location.kind != Distribution2DKind.FIXED
    return has_map and 0 < config.population.eyecap_fraction < 1


def _forced() -> Sampler | None:
    name = os.environ.get("SIMPACT_SAMPLER", "").strip().upper()
    if name and name not in Sampler.__members__:
        message = f"expected pairs, rows, blocks or matrix, but it is {name.lower()!r}"
        raise ConfigError([Problem(message, key="SIMPACT_SAMPLER")])
    return Sampler[name] if name else None


def _suits_matrix(formula: Formula, fraction: float) -> bool:
    """Whether the formula fits the fixed-point bounds, and the matrix has anything to gain.

    It has nothing to gain without pair terms or an eyecap, because a tree's bounds are then tight.
    """
    roles = (formula.first, formula.second)
    gaps = [
        role.gap_constant
        + role.gap_at_debut * math.exp(min(role.gap_decay * years, _HUGE_EXPONENT))
        for role in roles
        for years in (0, _ACTIVE_YEARS)
    ]
    fits = formula.has_only_penalties and formula.t_max >= LIFESPAN
    fits = fits and all(-STEEPEST_GAP <= gap <= 0 for gap in gaps)
    pair_terms = [*gaps, formula.numrel_distance, formula.eagerness_distance, formula.distance]
    return fits and (fraction < 1 or any(pair_terms))


def choose_sampler(config: CoreConfig, formula: Formula, same_sex: bool = False) -> Sampler:
    """The one that SIMPACT_SAMPLER names, or else the fastest.

    `blocks` cannot use the grid, and `matrix` only pairs men with women.
    """
    people = config.population.nummen + config.population.numwomen
    fraction = config.population.eyecap_fraction
    has_few_candidates = fraction < _NARROW_EYECAP and fraction * people / 2 <= _LONGEST_LIST
    has_long_lists = uses_grid(config) and not has_few_candidates
    search_sampler = Sampler.ROWS if people < _BLOCKS_FROM or has_few_candidates else Sampler.BLOCKS
    sampler = _forced()
    if sampler is None:
        has_loose_boxes = fraction < 1 or formula.eagerness_distance != 0
        limit = _MATRIX_BEFORE_LOOSE_TREE if has_loose_boxes else _MATRIX_BEFORE_TIGHT_TREE
        is_small = people <= (_MATRIX_BEFORE_LONG_LISTS if has_long_lists else limit)
        sampler = (
            Sampler.MATRIX if is_small and _suits_matrix(formula, fraction) else search_sampler
        )
    if sampler == Sampler.MATRIX and same_sex:
        sampler = search_sampler
    return Sampler.ROWS if sampler == Sampler.BLOCKS and uses_grid(config) else sampler


def keeps_lists(config: CoreConfig, sampler: Sampler) -> bool:
    """Whether everybody's candidates are stored in lists."""
    is_narrow = config.population.eyecap_fraction < _NARROW_EYECAP
    return sampler == Sampler.ROWS and (uses_grid(config) or is_narrow)
