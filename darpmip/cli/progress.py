"""The line that shows the progress of a solve on a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from darpmip.methods.monitor import Progress


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[["Progress"], None] | None]:
    """Show the display within the block, and give the `on_progress` function that updates it.

    If standard error is not a terminal, nothing is shown and the function is None.
    """
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, SpinnerColumn, TextColumn
    from rich.progress import Progress as Display

    columns = (SpinnerColumn(), BarColumn(bar_width=16), TextColumn("{task.description}"))
    with Display(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("starting", total=None)

        def show(progress: "Progress") -> None:
            total = None if progress.fraction is None else 1.0
            display.update(
                task, description=_describe(progress), total=total, completed=progress.fraction
            )

        yield show


def _describe(progress: "Progress") -> str:
    parts = [f"{progress.seconds:.0f} s", progress.phase]
    if progress.objective is not None:
        parts.append(f"best {progress.objective:.2f}")
    if progress.shortfall:
        parts.append(f"{progress.shortfall} unserved")
    if progress.bound is not None:
        parts.append(f"bound {progress.bound:.2f}")
        if progress.gap is not None:
            parts.append(f"gap {progress.gap:.2%}")
    elif progress.iterations:
        parts.append(f"{progress.iterations:,} iterations")
    return "  ".join(parts)
