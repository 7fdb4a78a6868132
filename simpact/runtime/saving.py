"""What a snapshot of the continuous-time model leaves out."""

from simpact.engine.snapshot import Omitted
from simpact.events.state import State
from simpact.formation.eyecap import Eyecap
from simpact.formation.lists import CandidateLists
from simpact.formation.market import Market, Search
from simpact.formation.pairs import Pairs

OMITTED: Omitted = {
    # These follow from the config and the callbacks.
    (State, "params"),
    (State, "is_watched"),
    (Market, "formula"),
    (Pairs, "formula"),
    # These hold nothing between two events, once the journal has been handed over.
    (State, "journal"),
    (State, "has_news"),
    (State, "next_periodic_log"),
    (Market, "builder"),
    (Search, "terms"),
    (Search, "path"),
    (Search, "block"),
    (Search, "excluded"),
    (Eyecap, "picked"),
    (Eyecap, "hashes"),
    (CandidateLists, "others"),
}
