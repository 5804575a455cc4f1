"""Tables of tests and measurements, read from the files that labs really save."""

from charline.spec.tables.reader import parse_table, read_table
from charline.spec.tables.table import Table

__all__ = ["Table", "parse_table", "read_table"]
