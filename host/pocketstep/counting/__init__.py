"""Counts the steps in a recording, and describes and exports the result."""

from pocketstep.counting.result import Result
from pocketstep.counting.run import Source, check_trim, compare, count

__all__ = ["Result", "Source", "check_trim", "compare", "count"]
