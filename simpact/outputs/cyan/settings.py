"""The settings log: the whole configuration at the start, and after each intervention."""

from collections.abc import Mapping, Sequence

#: Each row repeats these lists, so the log grows with the square of their length.
_LISTS_OF_INTERVENTIONS = ("intervention.times", "intervention.fileids")
#: With more interventions than this, only the first row has them.
_MOST_REPEATED = 500
#: Python's CSV reader refuses a longer cell, so no row has a longer list.
_LONGEST_LIST = 131_072


def settings_log(stages: Sequence[tuple[float, Mapping[str, str]]]) -> bytes:
    """The log's text, from the time of each stage and the text of all its settings."""
    keys = sorted(set().union(*(settings for _, settings in stages)))
    lines = ['"' + '","'.join(("t", *keys)) + '"']
    fields = dict.fromkeys(keys, "NA")
    earlier: Mapping[str, str] = {}
    lists = [key for key in _LISTS_OF_INTERVENTIONS if key in fields]
    omitted = dict.fromkeys(lists if len(stages) - 1 > _MOST_REPEATED else (), "NA")
    for time, settings in stages:
        fields |= {key: _field(text) for key, text in settings.items() if earlier.get(key) != text}
        fields |= {key: "NA" for key in omitted if len(fields[key]) > _LONGEST_LIST}
        earlier = settings
        lines.append(",".join((f"{time:10.10f}", *fields.values())))
        fields |= omitted
    return "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace")


def _field(value: str) -> str:
    if "," in value or '"' in value:
        return '"' + value.replace('"', '""') + '"'
    return value
