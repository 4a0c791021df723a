"""How a run tells of its progress."""

import html
import sys
import time
from datetime import timedelta
from typing import Any

LINE_SECONDS = 10.0  # between lines where there is no terminal to redraw


class Progress:
    """Silent; the base of those that show something."""

    def note(self, text: str) -> None:
        pass

    def update(self, done: int, total: int) -> None:
        """Called first with what was finished before this run."""

    def close(self) -> None:
        pass


class NotesOnly(Progress):
    """Says why a run waits, or what it passes over, on standard error."""

    def note(self, text: str) -> None:
        print(text, file=sys.stderr)


class ConsoleProgress(NotesOnly):
    """A bar with rate and time left on a terminal, and otherwise a line now and then. Always on standard error.

    Work that ends within `quiet_seconds` shows nothing.
    """

    def __init__(self, name: str, quiet_seconds: float = 0.0) -> None:
        self._name, self._quiet_seconds = name, quiet_seconds
        self._first: tuple[float, int] | None = None
        self._last_line = -LINE_SECONDS
        self._bar: Any = None

    def update(self, done: int, total: int) -> None:
        now = time.monotonic()
        self._first = self._first or (now, done)
        if now - self._first[0] < self._quiet_seconds or (self._quiet_seconds and done == total and not self._bar):
            return
        text = f"{done:,}/{total:,} points"
        if done > self._first[1]:
            rate = (done - self._first[1]) / (now - self._first[0])
            text += (
                f", {rate:,.{0 if rate >= 10 else 2}f} points/s, {timedelta(seconds=round((total - done) / rate))} left"
            )
        self._show(done, total, text)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def _show(self, done: int, total: int, text: str) -> None:
        if sys.stderr.isatty():
            self._draw(done, total, text)
        elif (now := time.monotonic()) >= self._last_line + LINE_SECONDS or done == total:
            self._last_line = now
            print(f"{self._name}: {done / total:.0%}, {text}", file=sys.stderr)

    def _draw(self, done: int, total: int, text: str) -> None:
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            columns = ("{task.description}", progress.BarColumn(), progress.TaskProgressColumn(), "{task.fields[text]}")
            self._bar = progress.Progress(
                *columns, console=Console(stderr=True), auto_refresh=False, redirect_stdout=False
            )
            self._bar.add_task(self._name, total=total, completed=done, text=text)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done, text=text, refresh=True)


class NotebookProgress(ConsoleProgress):
    """A bar in the output of a notebook's cell, redrawn in place. It needs no widgets."""

    def close(self) -> None:
        self._bar = None

    def _show(self, done: int, total: int, text: str) -> None:
        from IPython.display import display

        bar = f'{html.escape(self._name)} <progress value="{done}" max="{total}"></progress> {text}'
        forms = {"text/html": bar, "text/plain": f"{self._name}: {text}"}
        if self._bar is None:
            self._bar = display(forms, raw=True, display_id=True)
        else:
            self._bar.update(forms, raw=True)


def progress_for_watcher(name: str, quiet_seconds: float = 0.0) -> ConsoleProgress | None:
    """For a call from Python: a bar in a notebook or on a terminal, and None where nobody looks on."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return NotebookProgress(name, quiet_seconds)
    return ConsoleProgress(name, quiet_seconds) if sys.stderr and sys.stderr.isatty() else None
