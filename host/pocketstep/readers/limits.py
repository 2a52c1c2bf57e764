"""The limits on what is read, and the errors past them. docs/reference/formats.md lists them."""

from pocketstep.errors import PocketstepError

MAX_SPAN_DAYS = 31
MAX_ROWS = 300_000_000  # 34 days at 100 Hz
MAX_TEXT_BYTES = 64 << 30
MAX_LINE_BYTES = 1 << 20
MAX_BINARY_BYTES = 4 << 30  # workbooks and MAT-files, which are loaded whole
MAX_SHEET_CELLS = 50_000_000
MAX_SORTED_ROWS = 10_000_000  # rows in no order, which must be loaded to be sorted
MAX_TABLES = 1000
MAX_COLUMNS = 2000
MAX_BLANK_BYTES = 16 << 20  # in a row without a digit
MIN_RATE_HZ = 10  # four samples to a brisk step
MAX_RATE_HZ = 50_000
_RATE_TOLERANCE = 0.9

# Recordings pack 3 to 20 times. Small files may do better: they cost nothing to read.
MAX_PACKING = 100
_FREELY_PACKED_BYTES = 32 << 20


def past_limit(what: str, fix: str = "Split it into shorter recordings.") -> PocketstepError:
    """Return the error for a file that `what` describes."""
    return PocketstepError(f"is past a limit: {what}.", fix)


def check_size(size: int, limit: int = MAX_TEXT_BYTES, packed: int | None = None) -> None:
    """Refuse more than `limit` bytes, or more than data could be that packs into `packed`."""
    if packed is not None and size > max(_FREELY_PACKED_BYTES, MAX_PACKING * packed):
        raise past_limit(
            f"it unpacks to more than {MAX_PACKING} times its size, which no recording does",
            "Export it again. If you trust it, unpack it and give the file inside.",
        )
    if size > limit:
        raise past_limit(f"it holds more than {limit >> 30} GiB")


def check_rows(count: int) -> None:
    """Refuse too many rows."""
    if count > MAX_ROWS:
        raise past_limit(f"it has more than {MAX_ROWS:,} rows")


def check_sortable(count: int) -> None:
    """Refuse to load too many rows in order to sort them."""
    if count > MAX_SORTED_ROWS:
        raise past_limit(f"more than {MAX_SORTED_ROWS:,} rows are out of order", "Sort it by time.")


def check_columns(count: int) -> None:
    """Refuse too many columns."""
    if count > MAX_COLUMNS:
        raise past_limit(
            f"it has over {MAX_COLUMNS:,} columns", "Give a table with one sample a row."
        )


def check_tables(count: int) -> None:
    """Refuse too many tables in one file or folder."""
    if count > MAX_TABLES:
        raise past_limit(f"it holds more than {MAX_TABLES:,} tables", "Give one recording's file.")


def check_blank(size: int) -> None:
    """Refuse too long a stretch of text without a number."""
    if size > MAX_BLANK_BYTES:
        raise past_limit(
            f"it has more than {MAX_BLANK_BYTES >> 20} MiB of blanks or text without a number",
            "Export it again.",
        )


def check_span(span_s: float) -> None:
    """Refuse time stamps that lie too far apart."""
    if span_s > MAX_SPAN_DAYS * 86400:
        raise past_limit(
            f"its time stamps span {span_s / 86400:,.6g} days, and at most {MAX_SPAN_DAYS} "
            "are read",
            "Mend the stamps, give their unit with --units, replace them with --rate, "
            "or split the recording.",
        )


def rate_too_low(rate_hz: float) -> bool:
    """Tell whether steps would be lost. A phone set to the lowest rate may run a little under."""
    return rate_hz < _RATE_TOLERANCE * MIN_RATE_HZ


def check_rate(rate_hz: float) -> None:
    """Refuse a rate that steps cannot be counted from."""
    if rate_too_low(rate_hz):
        raise PocketstepError(
            f"has a rate of {rate_hz:.3g} Hz, too low to count steps from.",
            f"Record at {MIN_RATE_HZ} Hz or more; 50 to 100 Hz is best. "
            "If its times are wrong, use --units or --rate.",
        )
    if rate_hz > MAX_RATE_HZ:
        raise past_limit(
            f"its rate is {rate_hz:,.6g} Hz, and at most {MAX_RATE_HZ:,} Hz is read",
            "Give the time's unit with --units, or the rate with --rate.",
        )
