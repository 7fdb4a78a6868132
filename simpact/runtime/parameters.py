"""Keeping the structs that kernels read in step with the config."""

import functools
from typing import Any

from simpact.config import Config
from simpact.config.builder import default_section
from simpact.parameters.core import CoreConfig
from simpact.parameters.mirror import mirror, mirror_class


def mirror_config(config: Config) -> Any:
    kind = mirror_class(CoreConfig)
    return kind(**{name: mirror_section(config, name) for name in kind.field_names()})


def mirror_section(config: Config, name: str) -> Any:
    """Runs share the structs of their default sections: no kernel writes one."""
    section = getattr(config, name)
    return _mirror_default(name) if section is default_section(name) else mirror(section)


@functools.cache
def _mirror_default(name: str) -> Any:
    return mirror(default_section(name))


def update(parameters: CoreConfig, old: Config, new: Config) -> None:
    """Turn the mirror of one config into that of another."""
    for name in mirror_class(CoreConfig).field_names():
        if getattr(new, name) is not getattr(old, name):
            setattr(parameters, name, mirror(getattr(new, name)))
