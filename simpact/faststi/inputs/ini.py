"""The syntax of an .ini file: named groups of ``key = value`` lines."""

import re
from dataclasses import dataclass, field

from simpact.errors import Problem
from simpact.faststi.limits import LONGEST_GROUP_NAME
from simpact.readers import quote

_HEADING = re.compile(r"\[([^\[\]\x00-\x08\x0a-\x1f]+)\]\s*([#;].*)?")


@dataclass(frozen=True)
class Assignment:
    """A key and its value as they were written, and where."""

    key: str
    text: str
    file: str | None = None
    line: int | None = None

    def problem(self, message: str) -> Problem:
        return Problem(message, self.file, self.line, self.key)


@dataclass
class IniSection:
    """The lines of a group, from wherever its name appears."""

    name: str
    line: int
    assignments: list[Assignment] = field(default_factory=list)


def parse_ini(lines: list[str], file: str, problems: list[Problem]) -> list[IniSection]:
    """Split a file into its groups, in order of first appearance."""
    sections: dict[str, IniSection] = {}
    section = None
    known = len(problems)
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line[0] in "#;":
            continue
        key, equals, text = line.partition("=")
        if (heading := _HEADING.fullmatch(line)) and len(heading[1]) <= LONGEST_GROUP_NAME:
            section = sections.setdefault(heading[1], IniSection(heading[1], number))
        elif line[0] == "[":
            message = f"expected a [group name] of at most {LONGEST_GROUP_NAME} characters"
            problems.append(Problem(f"{message} and nothing else, not {quote(line)}", file, number))
            section = IniSection(line, number)
        elif not (equals and key):
            problems.append(Problem(f"expected key = value, not {quote(line)}", file, number))
        elif section is None:
            problems.append(Problem("expected a [group name] above the first key", file, number))
            section = IniSection("", number)
        else:
            section.assignments.append(Assignment(key.strip(), text.strip(), file, number))

    if len(problems) == known:
        if not sections:
            problems.append(Problem("has no [group name], and so no simulation", file))
        problems += [
            Problem(f"the group {quote(section.name)} has no keys", file, section.line)
            for section in sections.values()
            if not section.assignments
        ]
    return list(sections.values())
