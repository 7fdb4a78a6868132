"""The settings log: the whole configuration at the start, and after each intervention."""

from collections.abc import Mapping, Sequence


def settings_log(stages: Sequence[tuple[float, Mapping[str, str]]]) -> bytes:
    """The log's text, from the time of each stage and the text of all its settings."""
    keys = sorted(set().union(*(settings for _, settings in stages)))
    lines = ['"' + '","'.join(("t", *keys)) + '"']
    fields = dict.fromkeys(keys, "NA")
    earlier: Mapping[str, str] = {}
    for time, settings in stages:
        fields |= {key: _field(text) for key, text in settings.items() if earlier.get(key) != text}
        earlier = settings
        lines.append(",".join((f"{time:10.10f}", *fields.values())))
    return "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace")


def _field(value: str) -> str:
    if "," in value or '"' in value:
        return '"' + value.replace('"', '""') + '"'
    return value
