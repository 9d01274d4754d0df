# SPDX-License-Identifier: GPL-3.0-or-later
"""Results go to standard output; progress and all other talk go to standard error."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn
from rich.table import Table

_PIPE_COLUMNS = 200


@contextmanager
def logs_to_stderr() -> Iterator[None]:
    """GNU Radio logs to standard output, so that is turned to standard error meanwhile."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def working(description: str) -> Iterator[Callable[[int, int | None], None]]:
    """Shows progress, given as (done, total)."""
    console = Console(stderr=True)
    columns = (description, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    progress = Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not console.is_terminal,
    )
    with logs_to_stderr(), progress:
        task = progress.add_task(description, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)


def note(text: str) -> None:
    click.echo(text, err=True)


def log_line(log: Mapping[str, Any]) -> str:
    """Of a channel log's summary."""
    if not log["files"]:
        return "No report had a channel, so none was logged."
    dropped = f", without {log['reports_dropped']:,} reports" * bool(log["reports_dropped"])
    return (
        f"Wrote {', '.join(map(click.format_filename, log['files']))}: {log['snapshots']:,} "
        f"snapshots at {log['snr_db']:.1f} dB of SNR{dropped}"
    )


def print_json(result: dict[str, Any]) -> None:
    click.echo(json.dumps(result, indent=2, allow_nan=False))


def figure(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


def make_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> Table:
    """The first `text_columns` are set left, and the rest right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(
            header, justify="left" if index < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*row)
    return table


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    table = make_table(headers, rows, text_columns)
    width = None if sys.stdout.isatty() else _PIPE_COLUMNS
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)
