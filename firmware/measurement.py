"""The `measure` and `calibrate` commands, which answer once they have a window of samples."""

from stepcore.calibration import OK, SCALE, figures, flat, judge, valid
from stepcore.portable import const

from .device import Device
from .session import Refusal, Request

_TIMEOUT_MS = const(8000)  # three times what a window takes


class Measurement:
    """Carries out `measure` and `calibrate`, one request at a time."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._request: Request | None = None
        self._waited_ms = 0

    def command(self, device: Device, request: Request) -> None:
        """Start to measure."""
        if request.words not in ([], ["force"]):
            raise ValueError
        if self._request:
            raise Refusal({"reason": "busy"})
        device.counter.measure()
        self._request = request
        self._waited_ms = 0

    def update(self, elapsed_ms: int) -> None:
        """Answer if the window is full, or clearly never will be."""
        if self._request:
            self._waited_ms += elapsed_ms
            if self._device.counter.measured or self._waited_ms > _TIMEOUT_MS:
                self._finish(self._request)

    def _finish(self, request: Request) -> None:
        self._request = None
        self._device.counter.measuring = False
        try:
            fields = figures(self._device.counter.window)
            if request.kind == "calibrate":
                fields.update(self._calibrate(bool(request.words)))
            request.answer(fields)
        except Exception as error:
            request.fail(error)

    def _calibrate(self, force: bool) -> dict[str, object]:
        counter = self._device.counter
        calibration = flat(counter.window)
        worst = SCALE if force else OK  # the last verdict that is accepted
        if judge(counter.window) > worst or not valid(calibration):
            return {"applied": 0, "saved": 0}
        counter.calibrate("flat", calibration)
        return {"applied": 1, "saved": self._device.settings.save_calibration()}
