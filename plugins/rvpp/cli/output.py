"""Results go to standard output. Progress, warnings and errors go to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from pydantic_core import to_jsonable_python

SIMULATED = "SIMULATED: these figures come from simulated data."

NOT_PROVEN = "not proven: the best plan that a search found. Give a gap to have it proven"


def print_json(result: object) -> None:
    print(json.dumps(to_jsonable_python(result), allow_nan=False))


def warn(lines: Iterable[str], label: str = "warning") -> None:
    for line in lines:
        print(f"{label}: {line}", file=sys.stderr)


def assume(lines: Iterable[str]) -> None:
    warn(lines, "assumed")


def notes(lines: Sequence[str], assumptions: Sequence[str]) -> None:
    """Prints each line as a warning, unless it is one of the assumptions."""
    warn(line for line in lines if line not in assumptions)
    assume(assumptions)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def some(things: Sequence[object], most: int = 5) -> str:
    return "; ".join(map(str, things[:most])) + f"; and {len(things) - most:,} more" * (len(things) > most)


def facts(rows: Mapping[str, object]) -> None:
    width = max(map(len, rows))
    for name, value in rows.items():
        if value is not None:
            print(f"{name:<{width}}  {value}")


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box  # Here and below, so that `--help` and a plain error need not load it.
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        shown.add_column(Text(header), justify="right" if index else "left", overflow="fold")
    for row in rows:
        # Text, since rich would read brackets in a name as markup.
        shown.add_row(
            *(Text(eur(cell) if isinstance(cell, float) else "" if cell is None else str(cell)) for cell in row)
        )
    Console(width=None if sys.stdout.isatty() else 160).print(shown)


def eur(amount: float) -> str:
    return f"{round(amount):,}"


def imbalance(net_mwh: float | None, absolute_mwh: float | None) -> str:
    """What follows a profit."""
    if net_mwh is None or absolute_mwh is None:
        return ""
    return f", with an imbalance of {net_mwh:+,.1f} MWh net and {absolute_mwh:,.1f} absolute"


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and else a line for each tenth."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(label)

        def report(done: int, count: int) -> None:
            bar.update(task, completed=done, total=count)
            if not console.is_terminal and done and count >= 10 and done * 10 // count > (done - 1) * 10 // count:
                print(f"{label}: {done} of {count}", file=sys.stderr)

        yield report


def save_report(path: Path, page: str) -> str | None:
    """A report that cannot be written does not cost the result that took minutes to compute."""
    from rvpp.store.files import save_text

    try:
        save_text(path, page)
    except OSError as error:
        warn([f"The report could not be written to {path}: {error.strerror}. Choose another --out."])
        return None
    return str(path.absolute())
