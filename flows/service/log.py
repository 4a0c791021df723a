"""The runner's own log, on standard error."""

import sys
from collections.abc import Iterable
from datetime import datetime


def say(text: str) -> None:
    print(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}", file=sys.stderr, flush=True)


class Complaints:
    """Says each problem once, and again only if it has gone and come back."""

    def __init__(self) -> None:
        self._standing: list[str] = []

    def update(self, problems: Iterable[str]) -> None:
        problems = list(problems)
        for problem in problems:
            if problem not in self._standing:
                say(f"error: {problem}")
        self._standing = problems
