"""The parameters and the calibration, kept across restarts."""

from binascii import crc32
from struct import calcsize, pack, unpack_from

from stepcore.calibration import RAW_ONE_G, valid
from stepcore.params import PARAMS, in_range, preset

from .records import Record, Store

SOURCES = ("datasheet", "auto", "flat", "six")

_PARAM = "<Hi"  # the tag of its name, its value
_CALIBRATION = "<BH6h"  # place in SOURCES, the tag of the sensor's name, offsets, gains


class Settings:
    """The parameters and the calibration in force.

    Anything stored that is not valid gives way to the default. So does a record that cannot be
    read, which is then not saved again before the next start.
    """

    def __init__(self, store: Store) -> None:
        self.params = preset()
        self.source = "datasheet"
        self.calibration = [0, 0, 0] + [RAW_ONE_G] * 3
        self.sensor_tag = 0  # tells which kind of sensor the calibration was made for
        self._params = Record(store, "params")
        self._calibration = Record(store, "calib")

        record = _prepare_and_load(self._params)
        stored = dict(unpack_from(_PARAM, record, at) for at in range(0, len(record) - 5, 6))
        for index, param in enumerate(PARAMS):
            value = stored.get(name_tag(param.name), param.default)
            if in_range(index, value):
                self.params[index] = value

        record = _prepare_and_load(self._calibration)
        if len(record) == calcsize(_CALIBRATION):
            numbers = list(unpack_from(_CALIBRATION, record))
            if numbers[0] < len(SOURCES) and valid(numbers[2:]):
                self.source = SOURCES[numbers[0]]
                self.sensor_tag = numbers[1]
                self.calibration = numbers[2:]

    def save_params(self) -> int:
        """Store the parameters; return 1 if that worked and 0 if not.

        Only changes are stored, and by name, so an upgrade may add, drop and retune parameters.
        """
        record = b""
        for param, value in zip(PARAMS, self.params):
            if value != param.default:
                record += pack(_PARAM, name_tag(param.name), value)
        return self._params.save(record)

    def save_calibration(self) -> int:
        """Store the calibration; return 1 if that worked and 0 if not."""
        source = SOURCES.index(self.source)
        return self._calibration.save(
            pack(_CALIBRATION, source, self.sensor_tag, *self.calibration)
        )

    def params_fields(self) -> dict[str, object]:
        """Return the parameters, named as on the wire."""
        return {param.name: value for param, value in zip(PARAMS, self.params)}

    def calibration_fields(self) -> dict[str, object]:
        """Return the calibration, named as on the wire."""
        return {"source": self.source, "offset": self.calibration[:3], "gain": self.calibration[3:]}


def name_tag(name: str) -> int:
    """Return the 16 bits that stand for a name in a record."""
    return int(crc32(name.encode())) & 0xFFFF


def _prepare_and_load(record: Record) -> bytes:
    record.prepare()
    try:
        return record.load()
    except (OSError, MemoryError):
        return b""  # the record has reported it, and refuses to be saved
