"""What a baseline holds of a finished run, and how it is stored and compared."""

import functools
import gzip
import hashlib
import json
import math
from collections import Counter
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent
RENEW = "python -m tests.baselines.renew"

#: The result's entries for copies of the inputs, and for the summary, which names the folder.
NOT_OUTPUTS = ("configfile", "agedistfile", "outputfile", "data:")
#: NumPy's and SciPy's last digits differ between processors and versions, and the mixed model of
#: age mixing is fitted by iteration. So indicators are compared by value, not by digest.
INDICATOR_TOLERANCE = 1e-5


def digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


@functools.cache
def c_library():
    """A digest of how the C library rounds. Compiled code calls the same functions as `math`."""
    shares = [n / 10007 for n in range(1, 10007)]
    values = [
        value
        for share in shares
        for value in (
            math.exp(60 * share - 40),
            math.expm1(8 * share - 6),
            math.log(share),
            math.log(1e6 * share),
            math.log1p(3 * share - 1),
            math.log10(1e6 * share),
            math.pow(10, 8 * share),
            math.pow(1e5 * share, share - 0.5),
            math.erfc(8 * share - 4),
        )
    ]
    return digest(" ".join(map(float.hex, values)).encode())


def output_files(result):
    for key, entry in result.items():
        paths = entry.values() if isinstance(entry, dict) else [entry]
        if not key.startswith(NOT_OUTPUTS):
            yield from (Path(path) for path in paths if isinstance(path, str) and path)


def lasting_content(path):
    """A file's bytes, without what depends on the version of zlib or on the wall clock."""
    content = path.read_bytes()
    if path.suffix == ".RDS":
        return gzip.decompress(content)
    if b"TIME_TAKEN" in content:
        return b"".join(line for line in content.splitlines(True) if b"TIME_TAKEN" not in line)
    return content


def totals(result):
    if "simulations" in result:
        last = result.results.groupby(["name", "sim", "description"]).value.last()
        names = ("POP_ALIVE", "POP_DEAD", "SIMULATION_INFECTIONS", "SIMULATION_MATCHES")
        return {name: int(last[:, :, name].sum()) for name in names}
    # This is several times quicker than making the table of events.
    lines = Path(result["logevents"]).read_text(encoding="utf-8").splitlines()
    events = Counter(line.split(",", 2)[1] for line in lines)
    return {
        "sampler": result.sampler,
        "people": len(result.persons),
        "events": result["eventsexecuted"],
        **dict(sorted(events.items())),
    }


def indicators(result):
    """The summary table's rows for both sexes together, or else those for each sex."""
    table = result.summary()
    is_pooled = table.sex == "all"
    table = table[is_pooled | ~table.indicator.isin(table.indicator[is_pooled])]
    labels = [name for name in ("group", "indicator", "sex", "ages") if name in table]
    return {
        ", ".join(row[name] for name in labels): " ".join(
            f"{row[name]:.8g}" for name in ("value", "low", "high")
        )
        for row in table.to_dict("records")
    }


def describe(result):
    """The baseline of a run that has written its outputs to a folder."""
    return {
        "c_library": c_library(),
        "files": {p.name: digest(lasting_content(p)) for p in sorted(output_files(result))},
        "totals": totals(result),
        "indicators": indicators(result),
    }


def are_close(stored, found):
    return [float(number) for number in found.split()] == pytest.approx(
        [float(number) for number in stored.split()], rel=INDICATOR_TOLERANCE, nan_ok=True
    )


def differences(stored, found):
    """A line for each file, total or indicator that has moved, gone or appeared."""
    lines = []
    for part in ("files", "totals", "indicators"):
        for name in stored[part] | found[part]:
            was, now = stored[part].get(name), found[part].get(name)
            if was != now and not (part == "indicators" and was and now and are_close(was, now)):
                lines.append(f"{name}: was {was}, is {now}")
    return lines


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8", newline="\n")


def stored_or_skip(path):
    if not path.exists():
        pytest.fail(f"{path.name} is missing. To store it: {RENEW}")
    stored = read(path)
    if stored["c_library"] != c_library():
        pytest.skip("this C library rounds exp, log or pow unlike the one that made the baseline")
    return stored


def assert_unmoved(stored, found):
    moved = differences(stored, found)
    assert not moved, "\n".join([*moved, f"If the change is meant to move these: {RENEW}"])
