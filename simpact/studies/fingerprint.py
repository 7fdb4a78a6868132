"""Which code makes a study's runs. Many states of the code share one version number."""

import functools
import hashlib
from pathlib import Path

from simpact.errors import SimpactError
from simpact.version import __version__

_PACKAGE = Path(__file__).parents[1]
#: No run of a study goes through these.
_LEFT_OUT = ("_bundled", "cli", "compat")


@functools.cache
def code_fingerprint() -> str:
    """The same for a clone and a wheel, on any system."""
    return f"{__version__}+{digest_of_sources(_PACKAGE)}"


def digest_of_sources(package: Path) -> str:
    hashed = hashlib.sha256()
    for parts in sorted(path.relative_to(package).parts for path in package.rglob("*.py")):
        is_a_module = all(part.removesuffix(".py").isidentifier() for part in parts)
        if is_a_module and parts[0] not in _LEFT_OUT:
            source = package.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n")
            hashed.update(f"{'/'.join(parts)} {len(source)}\n".encode() + source)
    return hashed.hexdigest()[:16]


def refuse_other_code(of_study: str) -> None:
    """A worker calls this."""
    if of_study != code_fingerprint():
        raise SimpactError(
            f"a worker has simpact {code_fingerprint()}, but the study {of_study}; "
            "install the same code everywhere, and start the workers again"
        )
