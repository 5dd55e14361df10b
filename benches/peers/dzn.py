"""Reads the .dzn files of the suites, which hold integers, and arrays of integers or of sets."""

import re
from pathlib import Path


def integers(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"-?\d+", text)]


class Data:
    def __init__(self, path: Path) -> None:
        text = re.sub(r"%.*", "", path.read_text(encoding="utf-8-sig"))
        self.fields: dict[str, str] = dict(re.findall(r"(\w+)\s*=\s*([^;]*)", text))

    def number(self, name: str) -> int:
        return int(self.fields[name])

    def elements(self, name: str) -> str:
        value = self.fields[name]
        return value[value.index("[") + 1 : value.rindex("]")]

    def numbers(self, name: str) -> list[int]:
        return integers(self.elements(name))

    def sets(self, name: str) -> list[list[int]]:
        found = re.findall(r"\{([^}]*)\}|(-?\d+)\.\.(-?\d+)", self.elements(name))
        return [
            list(range(int(low), int(high) + 1)) if low else sorted(integers(members))
            for members, low, high in found
        ]
