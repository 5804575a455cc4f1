"""Noticing tests that stand in two tables."""

import itertools
from collections import Counter
from collections.abc import Iterator

from charline.spec.datasets import COUNT, FAILURE_TIME
from charline.spec.tables import Table

_FEWEST_ROWS = 3
_SMALLEST_SHARE = 1 / 3


def overlaps(tables: list[Table]) -> Iterator[str]:
    """A warning for each table that repeats many rows of an earlier one."""
    for earlier, later in itertools.combinations(tables, 2):
        columns = sorted(set(earlier.values) & set(later.values) - {COUNT.name})
        are_tests = {FAILURE_TIME.name in table.values for table in (earlier, later)}
        if not columns or len(are_tests) > 1:
            continue
        first, second = _rows(earlier, columns), _rows(later, columns)
        shared, smaller = (first & second).total(), min(first.total(), second.total())
        if shared and shared >= max(min(_FEWEST_ROWS, smaller), _SMALLEST_SHARE * smaller):
            yield (
                f"{later.name} repeats {shared} of the {len(earlier)} rows of {earlier.name}. "
                "If they are the same tests, they narrow the band falsely: remove them."
            )


def _rows(table: Table, columns: list[str]) -> Counter[tuple[str, ...]]:
    # Different tests that were stopped at the same time look alike, so those are left out.
    cells = [table.values[name][table.censored == 0].tolist() for name in columns]
    rows = (tuple(f"{float(f'{x:.11e}'):.5e}" for x in row) for row in zip(*cells, strict=True))
    return Counter(row for row in rows if set(row) != {"nan"})
