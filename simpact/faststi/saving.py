"""What a snapshot of a FastSTI simulation leaves out."""

from simpact.engine.snapshot import Omitted
from simpact.faststi.state import FastStiState, LookupTable, Risk

OMITTED: Omitted = {
    # These follow from the setup.
    (FastStiState, "parameters"),
    (FastStiState, "age_keys"),
    (FastStiState, "watched"),
    (Risk, "hazards"),
    (Risk, "fields"),
    *((LookupTable, name) for name in LookupTable.field_names()),
    # These hold nothing between two ticks.
    (FastStiState, "journal"),
    (FastStiState, "instructions"),
    (FastStiState, "position"),
    (FastStiState, "rounds"),
}
