"""Measures a sketch's sample rate from when its lines arrive."""

from collections import deque
from statistics import median

_SETTLE_S = 0.3  # lines from before the port was opened arrive all at once
_SPAN_S = 2.0
_SPANS_KEPT = 15


class RateMeter:
    """Measures a rate, as a median over short spans so that a stalled computer does not skew it."""

    def __init__(self) -> None:
        self._rates: deque[float] = deque(maxlen=_SPANS_KEPT)
        self._first_s: float | None = None
        self._span_from_s: float | None = None
        self._samples = 0

    @property
    def rate_hz(self) -> float | None:
        """The rate, once a span has been timed."""
        return median(self._rates) if self._rates else None

    def add(self, samples: int, now_s: float) -> None:
        """Note that `samples` have just arrived."""
        if self._first_s is None:
            self._first_s = now_s
        if self._span_from_s is None:
            if now_s - self._first_s >= _SETTLE_S:
                self._span_from_s, self._samples = now_s, 0
            return
        self._samples += samples
        if now_s - self._span_from_s >= _SPAN_S:
            self._rates.append(self._samples / (now_s - self._span_from_s))
            self._span_from_s, self._samples = now_s, 0

    def interrupt(self) -> None:
        """Drop the span under way, as after a gap."""
        self._first_s = self._span_from_s = None
