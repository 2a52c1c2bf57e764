"""The layouts of loggers in common use, each filled with the synthetic walk."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.readers.shapes import ACCEL_G, TIME_S, G, said, spin, text

START = datetime(2024, 5, 16, 12, 0, 7)


def when(t, layout="%Y-%m-%d %H:%M:%S.%f"):
    written = (START + timedelta(seconds=float(t))).strftime(layout)
    return written[:-3] if layout.endswith("%f") else written


def cells(values, scale=1, separator=",", digits=4):
    return separator.join(f"{value * scale:.{digits}f}" for value in values)


def ms(t):
    return round(t * 1000)


# The lines above the rows, the function that writes a row, and whether it has dates.
LOGGERS = {
    "Gulf Coast Data Concepts": (
        [
            ";Title, http://www.gcdataconcepts.com, HAM-IMU+alt, MPU9250 BMP280",
            ";Version, 2108, Build date, Jan  1 2022,  SN:TEST",
            ";Start_time, 2024-05-16, 12:00:07.000",
            ";Uptime, 6,sec,  Vbat, 4086, mv, EOL, 3500, mv",
            ";Deadband, 0, counts",
            ";Time, Ax, Ay, Az, Gx, Gy, Gz, P, T",
        ],
        lambda t, *g: (
            f"{t:.3f},{cells(g, 16384 / 2, digits=0)},{cells(spin(t), digits=0)}"
            + ",98405,22431" * (ms(t) % 500 == 0)
        ),
        True,
    ),
    "OpenLog Artemis": (
        ["rtcDate,rtcTime,aX,aY,aZ,gX,gY,gZ,imu_degC,gps_Date,gps_Time,gps_SIV,output_Hz,"],
        lambda t, *g: (
            f"{when(t, '%m/%d/%Y,%H:%M:%S.%f')[:-1]},{cells(g, 1000)},{cells(spin(t))},31.2,"
            f"{when(t // 1 - 3600, '%m/%d/%Y,%H:%M:%S.%f')},{int(t) // 3},100.0,"
        ),
        True,
    ),
    "WitMotion": (
        ["Time,Device name,Chip Time(),Acceleration X(g),Acceleration Y(g),Acceleration Z(g)"],
        lambda t, *g: (
            f" {when(t // 0.04 * 0.04, '%H:%M:%S.%f')},WT901(c1:02),"
            f" 2024-5-16 12:0:{7 + ms(t) // 1000}:{ms(t) % 1000},{cells(g)}"
        ),
        True,
    ),
    "AndroSensor": (
        [
            "sep=;",
            "ACCELEROMETER X (m/s²);ACCELEROMETER Y (m/s²);ACCELEROMETER Z (m/s²);LIGHT (lux);"
            "LOCATION Latitude : ;Satellites in range;Time since start in ms ;"
            "YYYY-MO-DD HH-MI-SS_SSS",
        ],
        lambda t, *g: (
            f"{cells(g, G, ';')};80;{'51.5' * bool(t > 4)};{'0 / 0' if t < 4 else '7 / 19'};"
            f"{ms(t) + 3};{when(t, '%Y-%m-%d %H:%M:%S:%f')}"
        ),
        True,
    ),
    "Polar Sensor Logger": (
        ["Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]"],
        lambda t, *g: (
            f"{when(t // 0.36 * 0.36, '%Y-%m-%dT%H:%M:%S.%f')};"
            f"{599636646177065964 + ms(t) * 10**6};{cells(g, 1000, ';', 0)}"
        ),
        True,
    ),
    "MetaWear": (
        ["epoc (ms),timestamp (+0200),elapsed (s),x-axis (g),y-axis (g),z-axis (g)"],
        lambda t, *g: (
            f"{1715853607000 + ms(t)},{when(t, '%Y-%m-%dT%H.%M.%S.%f')},{t:.3f},{cells(g)}"
        ),
        True,
    ),
    "SensorLog": (
        [
            "loggingTime(txt),loggingSample(N),locationTimestamp_since1970(s),"
            "locationLatitude(WGS84),accelerometerTimestamp_sinceReboot(s),"
            + ",".join(f"accelerometerAcceleration{axis}(G)" for axis in "XYZ")
        ],
        lambda t, *g: (
            f"{when(t)} +0200,{ms(t) // 10},{1715853607 + int(t)},51.5,{t + 8765:.3f},{cells(g)}"
        ),
        True,
    ),
    "GENEActiv as CSV": (
        [
            "Device Type,GENEActiv",
            "Calibration Date,2021-02-09 15:04:31:000",
            "Measurement Frequency,100.0 Hz",
            "Start Time,2024-05-16 12:00:07:000",
            "Time Zone,GMT +02",
            "Sensor type,MEMS accelerometer x-axis",
            "Range,-8 to 8",
            "Units,g",
        ],
        lambda t, *g: (
            f"{when(t, '%Y-%m-%d %H:%M:%S:%f')},{cells(g)},{int(t) * 37 % 90},0,{25 + t // 3}"
        ),
        True,
    ),
    "Axivity as CSV": ([], lambda t, *g: f"{when(t)},{cells(g)}", True),
    "ActiGraph with stamps": (
        [
            "--- Data File Created By ActiGraph GT3X+ date format dd.MM.yyyy at 100 Hz ---",
            "Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z",
        ],
        lambda t, *g: (
            when(t, "%d.%m.%Y %H:%M:%S.%f,") + ",".join(f'"{v}"'.replace(".", ",") for v in g)
        ),
        True,
    ),
    "a clock in columns": (
        ["year,month,day,hour,minute,second,millisecond,ax,ay,az"],
        lambda t, *g: f"2024,5,16,12,0,{7 + ms(t) // 1000},{ms(t) % 1000},{cells(g)}",
        True,
    ),
    "seconds and their thousandths": (
        ["date,time,ms,ax,ay,az"],
        lambda t, *g: f"{when(t, '%Y/%m/%d,%H:%M:%S')},{ms(t) % 1000},{cells(g)}",
        True,
    ),
    "ROS": (
        ["sec,nanosec,frame_id," + ",".join(f"linear_acceleration.{axis}" for axis in "xyz")],
        lambda t, *g: f"{1715860807 + ms(t) // 1000},{ms(t) % 1000 * 10**6},imu_link,{cells(g, G)}",
        True,
    ),
    "WISDM": (
        [],
        lambda t, *g: f"33,Walking,{49105962326000 + ms(t) * 10**6},{cells(g, G)};",
        False,
    ),
    "Sensorstream": (
        [],
        lambda t, *g: (
            f"{t + 890:.5f}, 3, {cells(g, G)}" + f", 4, {cells(spin(t), 0.02)}" * bool(t > 0.1)
        ),
        False,
    ),
    "Xsens": (
        ["// Update Rate: 100.0Hz", "PacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\tAcc_Z"],
        lambda t, *g: f"{ms(t) // 10}\t{ms(t) * 10 + 55}\t" + cells(g, G, "\t"),
        False,
    ),
    "logcat": (
        ["--------- beginning of main"],
        lambda t, x, y, z: (
            f"{when(t, '%m-%d %H:%M:%S.%f')}  4711  4711 D Accel: x={x * G} y={y * G} z={z * G}"
        ),
        False,
    ),
    "ESP-IDF": (
        ["I (312) cpu_start: Starting scheduler."],
        lambda t, x, y, z: (
            f"\x1b[0;32mI ({ms(t) + 400}) imu: acc_x:{x}, acc_y:{y}, acc_z:{z}\x1b[0m"
        ),
        False,
    ),
    "Python's logging": (
        [],
        lambda t, *g: f"{when(t, '%Y-%m-%d %H:%M:%S,%f')} - INFO - accel: {cells(g, 1, ', ')}",
        True,
    ),
    "Python's bytes": ([], lambda t, *g: f"b'{ms(t)},{cells(g)}\\r\\n'", False),
    "micro:bit as CSV": (
        ["Time (seconds),x,y,z"],
        lambda t, *g: f"{t + 2:.2f},{cells(g, 1000, digits=0)}",
        False,
    ),
}


@pytest.mark.parametrize("logger", LOGGERS)
def test_a_logger_is_read_without_flags_or_doubts(load, logger):
    header, row, dated = LOGGERS[logger]
    recording = load(text(row, header))
    np.testing.assert_allclose(recording.accel_g, ACCEL_G, atol=1e-4)
    np.testing.assert_allclose(recording.time_s, TIME_S, atol=1e-5)
    assert said(recording) == ""
    start = recording.info.start
    assert (start and start.replace(tzinfo=None)) == (START if dated else None)
