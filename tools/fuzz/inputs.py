"""Sound inputs to mutate: one synthetic walk in each kind of file, and lines of the protocol."""

import gzip
import io
import json
import zipfile
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import scipy.io

from pocketstep.recording.synthetic import walk

_START = datetime(2024, 3, 31, 0, 59, 58)  # two seconds before summer time in London
_ACTIGRAPH = (
    "--- Data File Created By ActiGraph date format M/d/yyyy at 50 Hz ---\n"
    "Start Time 12:00:00\nStart Date 5/6/2024\nEpoch Period (hh:mm:ss) 00:00:00\nX,Y,Z"
)
# The lines above the rows, and the layout of a row.
_TEXTS = {
    "plain": ("time_s,x_g,y_g,z_g", "{t:.2f},{x},{y},{z}"),
    "no header": ("Booting", "{ms},{x},{y},{z},{turn},3,1"),
    "no time": ("# rate: 50 Hz", "{x}\t{y}\t{z}"),
    "header rate": (_ACTIGRAPH, "{x},{y},{z}"),
    "Unix time": ("timestamp,elapsed,z,y,x,label", "17000{ms:08},{t},{z},{y},{x},walk"),
    "zone": ("time,x,y,z", "{date:%Y-%m-%d %H:%M:%S.%f}+0000 [Europe/London],{x},{y},{z}"),
    "date apart": ("Date;Time;ms;X;Y;Z", "{date:%d/%m/%Y;%H:%M:%S};{ms};{x};{y};{z}"),
    "start above": ("Start: 2024-05-06 12:00\nZone: UTC+2\ndt,x,y,z", "20,{x},{y},{z}"),
    "time in parts": (
        "year,month,day,hour,min,sec,ms,x,y,z",
        "{date:%y,%m,%d,%H,%M,%S},{part},{x},{y},{z}",
    ),
    "fraction apart": ("time,ms,x,y,z", "{date:%H:%M:%S},{part},{x},{y},{z}"),
    "counts": ("t,ax,ay,az", "{ms},{x_counts},{y_counts},12"),
    "labels": ("Ready", "t:{ms} x:{x} y:{y} z:{z} state:walk"),
    "tuples": ("", "({ms}, {x}, {y}, {z})"),
    "two lines": ("", "Time: {ms}\nAccel X: {x}, Y: {y}, Z: {z} g\nGyro X: {turn}, Y: 1, Z: 2"),
    "axis a line": ("", "{clock} -> X: {x}\n{clock} -> Y: {y}\n{clock} -> Z: {z}"),
    "axis a row": ("time,axis,value", "{ms},x,{x}\n{ms},y,{y}\n{ms},z,{z}"),
    "sparse": ("time,AccX,AccY,AccZ", "{ms},{x},,\n{ms},,{y},\n{ms},,,{z}"),
    "words": ("time,sensor,x,y,z", "{ms},ACC,{x},{y},{z}\n{ms},GYRO,{turn},1,2"),
    "numbers": ("", "{ms},1,{x},{y},{z}\n{ms},4,{turn},1,2"),
    "own format": (
        "time_s,x_g,y_g,z_g,steps,note\n0.00,0,1,0,0,format=pocketstep-recording version=1 "
        "started=2024-05-06T12:00:00+01:00 timezone=Europe/London param.walk_threshold=0.04",
        "{later:.2f},{x},{y},{z},0,",
    ),
}
MESSAGES = [
    b"status tag=1f",
    b"ok status steps=120 state=walking cadence=108 tag=1f",
    b"error set reason=range name=walk_threshold",
    b"data at=7,9 n=1200 steps=4 xyz=" + b",".join([b"12,-1024,8191"] * 10),
    b"history bins=0,0,17,2 boot=3 start=",
]


def _zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def _with_metadata(data: bytes) -> bytes:
    events = b'event,experiment time,text\nSTART,0,"2024-05-06 12:00:00 UTC+01:00"\nSTART,1,x\n'
    return _zipped({"Accelerometer.csv": data, "Gravity.csv": data, "meta/time.csv": events})


def _as_metadata(data: bytes) -> bytes:
    names = ("meta/time.csv", "Metadata.csv", "Gravity.csv")
    return _zipped({"Accelerometer.csv": recordings()["plain"]} | dict.fromkeys(names, data))


PACKINGS: list[tuple[str, Callable[[bytes], bytes]]] = [
    *[("as it is", bytes)] * 10,
    ("gzip", lambda data: gzip.compress(data, mtime=0)),
    ("UTF-16", lambda data: data.decode("latin-1").encode("utf-16")),
    ("zip", _with_metadata),
    ("beside a recording", _as_metadata),
]


@cache
def recordings() -> dict[str, bytes]:
    """Return some seconds of walking in each kind of file, by name."""
    time_s, accel_g = (values[::2] for values in walk(4, rest_s=0.8))
    rows = [[t, *axes] for t, axes in zip(time_s.tolist(), accel_g.round(3).tolist(), strict=True)]
    found = {
        name: "\n".join([header, *(layout.format(**_fields(*row)) for row in rows), ""]).encode()
        for name, (header, layout) in _TEXTS.items()
    }
    found["two tables"] = found["plain"] + found["plain"].replace(b"_g", b" gyro")
    found["decimal commas"] = found["plain"].replace(b",", b";").replace(b".", b",")
    sensors = [{"name": f"acc{axis}", "units": "g"} for axis in "XYZ"]
    documents = {
        "Sensor Logger": [
            {"sensor": sensor, "time": f"{1.7e18 + t * 1e9:.0f}", "x": x, "y": y, "z": z}
            for sensor in ("Gyroscope", "TotalAcceleration")
            for t, x, y, z in rows
        ],
        "Edge Impulse": {
            "payload": {"interval_ms": 20, "sensors": sensors, "values": [r[1:] for r in rows]}
        },
        "JSON columns": dict(zip("txyz", np.transpose(rows).tolist(), strict=True)),
    }
    found |= {name: json.dumps(value, indent=0).encode() for name, value in documents.items()}
    scipy.io.savemat(matrices := io.BytesIO(), {"a": accel_g, "t": time_s})
    found["MAT-file"] = b"MATLAB 5.0".ljust(116) + matrices.getvalue()[116:]  # without the date
    found["workbook"] = _workbook(rows)
    return found


def _fields(t: float, x: float, y: float, z: float) -> dict[str, object]:
    date = _START + timedelta(seconds=t)
    return {
        "t": t, "later": t + 0.01, "ms": round(t * 1000), "date": date,
        "part": round(t * 1000) % 1000,
        "clock": f"{date:%H:%M:%S.%f}"[:-3], "x": x, "y": y, "z": z, "turn": round(90 * z, 1),
        "x_counts": round(x * 16384), "y_counts": (round(y * 16384) + 32768) % 65536 - 32768,
    }  # fmt: skip


def _workbook(rows: list[list[float]]) -> bytes:
    import openpyxl  # type: ignore[import-untyped]

    book = openpyxl.Workbook()
    sheet = book.create_sheet("walk")
    for row in [["time", "x", "y", "z"], *rows]:
        sheet.append(row)
    book.save(data := io.BytesIO())
    with zipfile.ZipFile(data) as archive:  # packed anew without dates, so that cases repeat
        names = [name for name in archive.namelist() if name != "docProps/core.xml"]
        return _zipped({name: archive.read(name) for name in names})
