"""The sizes past which a FastSTI model is refused."""

from simpact.engine.capacity import free_memory, used_memory

MOST_AGENTS = 200_000_000
MOST_SIMULATIONS = 1_000_000
MOST_EVENTS_IN_A_LIST = 1000
MOST_INTERVENTIONS = 10_000
MOST_PARTNERS = 255
MOST_OWN_FIELDS = 256
LONGEST_GROUP_NAME = 1000
#: In years. Their sum, in minutes, fits in 32 bits.
OLDEST_AT_ENTRY = 1000
LONGEST_AGEING = 3000

#: These include room for the copy that is made when the arrays grow.
_BYTES_PER_AGENT = 160
_BYTES_PER_EXTRA = 16


def agents_that_fit(max_partners: int, own_fields: int) -> int:
    """How many agents, living and dead, the memory at hand can hold."""
    memory = int(free_memory()) + used_memory()
    size = _BYTES_PER_AGENT + _BYTES_PER_EXTRA * (max_partners - 1 + own_fields)
    return min(memory // size, MOST_AGENTS)
