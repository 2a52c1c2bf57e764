"""The block of options that says how to read a recording."""

from dataclasses import dataclass, field

from pocketstep.cli.reading import Columns, Rate, Start, Table, Timezone, Units
from pocketstep.readers import ReadOptions


@dataclass(frozen=True)
class ReadFlags:
    """What the user can state about a file. A new field is keyword-only: see option_groups.py."""

    rate: Rate = None
    units: Units = None
    columns: Columns = None
    table: Table = None
    timezone: Timezone = field(default=None, kw_only=True)
    start: Start = field(default=None, kw_only=True)

    def options(self) -> ReadOptions:
        """Return the flags as the readers take them."""
        return ReadOptions(
            self.rate, self.units, self.columns, self.table, self.timezone, self.start
        )
