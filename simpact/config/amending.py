"""Building a scenario again from its statements: as it was, or with one more intervention.

The statements hold their input files, so only those of a new intervention are read from disk.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from simpact.config.arguments import DataFiles, add_settings
from simpact.config.entries import ConfigEntry, Ignored, Layer, ProblemReport
from simpact.config.interventions import InterventionLayer, name_files
from simpact.config.loading import Settings, assemble
from simpact.config.scenario import Scenario, Statement
from simpact.errors import ConfigError, Problem

_UPDATE = "update"


def rebuild(statements: Sequence[Statement], times: Sequence[float]) -> Scenario:
    """The scenario with these statements, and these times of its interventions."""
    main, changes = _layers(statements, times)
    return replace(assemble(main, changes, {}, DataFiles({}), {}), warnings=())


def amend(scenario: Scenario, time: float, settings: Settings) -> Scenario:
    """The scenario with one more intervention, after any others at that time.

    Its `warnings` are only those about the new settings.

    Raises:
        ConfigError: If a setting is wrong or unknown, or could have no effect.
    """
    if not hasattr(settings, "items"):
        message = f"expected a dict of settings, not a {type(settings).__name__}"
        raise ConfigError([Problem(message, _UPDATE)])
    times = [step.time for step in scenario.interventions]
    main, changes = _layers(scenario.statements, times)
    layer = Layer(main.report, _UPDATE, (Path(),), {})
    add_settings(layer, dict(settings.items()))
    changes.insert(sum(earlier <= time for earlier in times), InterventionLayer(time, layer))
    name_files(main, changes)
    amended = assemble(main, changes, {}, DataFiles({}), {})
    problems = tuple(problem for problem in amended.warnings if problem.file == _UPDATE)
    if refused := [problem for problem in problems if isinstance(problem, Ignored)]:
        raise ConfigError(refused)
    return replace(amended, warnings=problems, seed=scenario.seed)


def _layers(
    statements: Sequence[Statement], times: Sequence[float]
) -> tuple[Layer, list[InterventionLayer]]:
    report, layers = ProblemReport(), []
    for number, (texts, inputs) in enumerate(statements):
        file = f"intervention {number}" if number else None
        entries = {
            key: ConfigEntry(text, file, source=inputs.get(key)) for key, text in texts.items()
        }
        layers.append(Layer(report, file, (), {}, entries))
    return layers[0], [InterventionLayer(*change) for change in zip(times, layers[1:], strict=True)]
