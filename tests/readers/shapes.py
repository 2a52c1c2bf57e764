"""One synthetic walk, and the shapes in which apps and sketches would write it."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np

from pocketstep.core.replay import replay
from pocketstep.recording.synthetic import walk

G = 9.80665
EPOCH_S = 1_700_000_000


def signal(seed=0, steps=16, rest_s=1.5):
    """A walk in whole milli-g, which every shape can hold."""
    time_s, accel_g = walk(steps, rest_s=rest_s, seed=seed)
    return time_s, np.round(accel_g, 3)


TIME_S, ACCEL_G = signal()


def steps(recording):
    return replay(recording.blocks()).steps


def lines(row, header=(), time_s=TIME_S, accel_g=ACCEL_G):
    """Return the header's lines, then `row(time, x, y, z)` for each sample."""
    return [*header, *map(row, time_s, *accel_g.T)]


def text(*arguments, **options):
    return "\n".join(lines(*arguments, **options)) + "\n"


def plain(time_s=TIME_S, accel_g=ACCEL_G, header="time_s,x_g,y_g,z_g"):
    return text("{:.6f},{:.4f},{:.4f},{:.4f}".format, [header], time_s, accel_g)


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def moment(time_s):
    """The recording runs over midnight, into February."""
    return datetime(2024, 1, 31, 23, 59, 55) + timedelta(seconds=float(time_s))


def stamp(time_s, layout):
    return moment(time_s).strftime(layout)[:-3]


def phyphox(separator=",", decimal=".", sensor="Acceleration", unit="m/s^2"):
    names = ["Time (s)", *(f"{sensor} {axis} ({unit})" for axis in "xyz")]

    def row(t, *axes):
        cells = [f"{value:.9E}".replace(".", decimal) for value in (t, *np.multiply(axes, G))]
        return separator.join(cells)

    return row, [separator.join(f'"{name}"' for name in names)]


def sensor_logger(t, x, y, z):
    return f"{EPOCH_S * 10**9 + round(t * 1e9)},{t + 0.125:.4f},{z * G},{y * G},{x * G}"


SENSOR_LOGGER = sensor_logger, ["time,seconds_elapsed,z,y,x"]
CHATTER = ["ets Jun  8 2016 00:22:57", "mode:DIO, clock div:1", "Sample rate = 119.00 Hz", ""]


def spin(t):
    """What a gyroscope might read beside it, in degrees a second."""
    return 40 * np.sin(6 * t), 9 * np.cos(12 * t), 5 * np.sin(7 * t)


# Each is the function that writes a row, and the lines above the rows.
WITH_TIME = {
    "plain": ("{:.2f},{:.3f},{:.3f},{:.3f}".format, ["time_s,x_g,y_g,z_g"]),
    "phyphox": phyphox(),
    "phyphox, semicolons": phyphox(";"),
    "phyphox, semicolons and decimal commas": phyphox(";", ","),
    "phyphox, tabs and decimal commas": phyphox("\t", ","),
    "phyphox, superscript": phyphox(unit="m/s²"),
    "Sensor Logger": SENSOR_LOGGER,
    "MATLAB, milliseconds": (
        lambda t, x, y, z: f"{EPOCH_S * 1000 + round(t * 1000)}, {x * G}, {y * G}, {z * G}",
        ["timestamp, X, Y, Z"],
    ),
    "MATLAB, dates": (
        lambda t, x, y, z: f"{stamp(t, '%d-%b-%Y %H:%M:%S.%f')},{x * G},{y * G},{z * G}",
        ["Timestamp,X,Y,Z"],
    ),
    "day first": (
        lambda t, x, y, z: f"{stamp(t, '%d/%m/%Y %H:%M:%S.%f')};{x};{y};{z}",
        ["Zeit;X-Achse;Y-Achse;Z-Achse"],
    ),
    "Physics Toolbox, dates": (
        lambda t, x, y, z: (
            f"{stamp(t, '%Y-%m-%d %H:%M:%S.%f')}0,{x * G},{(y - 1) * G},0,{x},{y},{z}"
        ),
        ["time,ax,ay,az,gFx,gFy,gFz"],
    ),
    "Physics Toolbox, clock": (
        lambda t, x, y, z: f"{stamp(t, '%H:%M:%S:%f')};{x};{y};{z};1.0".replace(".", ","),
        ["# sensor:g_force", "", "time;gFx;gFy;gFz;TgF"],
    ),
    "milliseconds and counts": (
        lambda t, *axes: ", ".join(str(round(v)) for v in (53 + t * 1e3, *np.multiply(axes, 8192))),
        CHATTER,
    ),
    "microseconds that wrap": (
        lambda t, x, y, z: f"{(round(t * 1e6) - 5_000_000) % 2**32}\t{x}\t{y}\t{z}",
        [],
    ),
    "nanoseconds last": (lambda t, x, y, z: f"{x} {y} {z} {round(t * 1e9) + 10**12}", []),
    "host clock and board clock": (
        lambda t, x, y, z: f"{EPOCH_S * 1000 + int(t * 25) * 40},{round(t * 1000)},{x},{y},{z}",
        [],
    ),
    "IDE prefix": (lambda t, x, y, z: f"{stamp(t, '%H:%M:%S.%f')} -> {x},{y},{z}", []),
    "IDE prefix and labels": (
        lambda t, x, y, z: f"{stamp(t, '%H:%M:%S.%f')} -> x:{x} y:{y} z:{z}",
        ["23:59:54.000 -> Started"],
    ),
    "milli-g and micro sign": (
        lambda t, *axes: ",".join(str(round(v * 1000)) for v in (t * 1000, *axes)),
        ["t [µs],acc_x [mg],acc_y [mg],acc_z [mg]"],
    ),
    "row numbers and a units row": (
        lambda t, x, y, z: f"{round(t * 100)},{t:.2f},{x},{y},{z},walk",
        [",Time,AccX,AccY,AccZ,label", ",s,g,g,g,"],
    ),
    "quoted decimal commas": (
        lambda *row: ",".join(f'"{value:.3f}"'.replace(".", ",") for value in row),
        ["t,x,y,z"],
    ),
    "gravity in columns of its own": (
        lambda t, x, y, z: f"{t:.2f},0,1,0,{x},{y - 1},{z}",
        ["time,gravity.x,gravity.y,gravity.z,userAcc.x,userAcc.y,userAcc.z"],
    ),
    "a row for each sensor": (
        lambda t, x, y, z: f"{t:.2f},ACC,{x},{y},{z}\n{t:.2f},GYRO,{str(spin(t)[0])[:5]},1,2",
        ["time,sensor,x,y,z"],
    ),
    "a clock for each sensor": (
        lambda t, x, y, z: f"{t * 2:.2f},1,2,3,{t:.2f},{x},{y},{z}",
        ["Time (s),Gyroscope x,Gyroscope y,Gyroscope z,Time (s),Acc x,Acc y,Acc z"],
    ),
}
WITHOUT_TIME = {
    "three bare columns": (lambda _, x, y, z: f"{x},{y},{z}", CHATTER),
    "Arduino's example": (
        lambda _, x, y, z: f"{x}\t{y}\t{z}",
        ["Accelerometer sample rate = 119.00 Hz", "", "Acceleration in g's", "X\tY\tZ"],
    ),
    "labels": (lambda _, x, y, z: f"x:{x} y:{y} z:{z}", []),
    "padded labels": (
        lambda t, x, y, z: (
            "gX = {:5.0f} | gY = {:5.0f} | gZ = {:5.0f} | ".format(*spin(t))
            + f"aX = {x * 4096:6.0f} | aY = {y * 4096:6.0f} | aZ = {z * 4096:6.0f}"
        ),
        [],
    ),
    "a line for each sensor": (
        lambda t, x, y, z: (
            f"Acceleration X: {x * G:.4f}, Y: {y * G:.4f}, Z: {z * G:.4f} m/s^2\n"
            + "Rotation X: {:.2f}, Y: {:.2f}, Z: {:.2f} rad/s\nTemperature: 23.4 C".format(*spin(t))
        ),
        ["MPU6050 found!"],
    ),
    "gyroscope first": (
        lambda t, x, y, z: "{:.2f},{:.2f},{:.2f},".format(*spin(t)) + f"{x},{y},{z}",
        [],
    ),
    "tuples": (lambda _, x, y, z: f"({x}, {y}, {z})", []),
}


def assert_is_the_walk(recording, time_error_s=2e-6, accel_error_g=1e-6):
    np.testing.assert_allclose(recording.accel_g, ACCEL_G, atol=accel_error_g)
    np.testing.assert_allclose(recording.time_s, TIME_S, atol=time_error_s)


def said(recording):
    """Return all warnings as one text, without the file's name."""
    return "\n".join(text.split(": ", 1)[1] for text in recording.info.warnings())
