"""Shows how far the dossier has got, on a terminal and nowhere else."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nrs08.files.problems import printable

Tell = Callable[[str, float], None]  # the step, and the share of it that is done


def untold(_step: str, _share: float) -> None:
    """For when nobody watches."""


@contextmanager
def shown() -> Iterator[Tell]:
    if not sys.stderr.isatty():
        yield untold
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as progress:
        task = progress.add_task("", total=1)
        yield lambda step, share: progress.update(
            task, description=printable(step), completed=share, refresh=True
        )
