"""The facts that differ from board to board, under MicroPython 1.28."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Profile:
    """The facts of one board."""

    machine: str
    port: str  # MicroPython's: nrf or rp2
    sensors: tuple[str, ...]  # the first is the default
    sensor_pins: tuple[int, int] | None  # SDA and SCL; None where the user wires it
    filesystem: str
    blocks: int  # of the filesystem, 4 KiB each
    mount: str
    program_bytes: int  # the least that littlefs writes at once
    heap_bytes: int
    leds: dict[str, tuple[int, int]]  # colour: its pin, and the level that lights it
    pin_names: dict[str, int]
    default_sda: tuple[int, ...] = ()  # of each I2C bus
    sensor_address: int | None = None
    supply_pins: tuple[int, int] | None = None  # feed the sensor, and the bus's pull-ups
    radio_start_ms: int = 0  # that MicroPython spends on its radio at every start
    etimedout: int | None = None  # where it is not MicroPython's own number
    neighbours: dict[int, tuple[int, int]] = field(default_factory=dict)  # address: id register, id
    radio: str = "none"  # or what drives its Bluetooth: "softdevice", "nina" or "cyw43"
    watchdog_address: int = 0x40058000  # of an RP2's registers
    # The flash between MicroPython's end and its ROMFS: the address, and the number of blocks.
    unused_flash: tuple[int, int] = (0, 0)


# Some LEDs are wired to a radio chip. Its pins are numbered from here.
RADIO_PINS = 100

_NANO33 = Profile(
    machine="Arduino Nano 33 BLE Sense with NRF52840",
    port="nrf",
    sensors=("lsm9ds1",),
    sensor_pins=(14, 15),
    sensor_address=0x6B,
    supply_pins=(22, 32),
    neighbours={0x1E: (0x0F, 0x3D)},  # the LSM9DS1's magnetometer
    filesystem="littlefs",
    blocks=16,
    mount="/flash",
    program_bytes=32,
    unused_flash=(0x6C000, 68),
    heap_bytes=229_504,
    radio="softdevice",
    leds={"red": (24, 0), "green": (16, 0), "blue": (6, 0), "yellow": (13, 1), "power": (41, 1)},
    pin_names={"LEDR": 24, "LEDG": 16, "LEDB": 6, "I2C_SCL": 2, "I2C_SDA": 31},
)

_PICO = Profile(
    machine="Raspberry Pi Pico with RP2040",
    port="rp2",
    sensors=("mpu6050", "lsm6dsox"),
    sensor_pins=None,
    default_sda=(4, 6),
    filesystem="littlefs",
    blocks=352,
    mount="/",
    program_bytes=256,
    heap_bytes=225_000,
    leds={"plain": (25, 1)},
    pin_names={"LED": 25},
)
_PICO_2 = replace(
    _PICO,
    machine="Raspberry Pi Pico2 with RP2350",
    blocks=768,
    heap_bytes=480_000,  # estimated from its 520 KiB of RAM
    watchdog_address=0x400D8000,
)


def _wireless(pico: Profile, machine: str, blocks: int) -> Profile:
    return replace(
        pico,
        machine=machine,
        blocks=blocks,
        heap_bytes=pico.heap_bytes - 40_000,  # an estimate of what the network stacks take
        radio="cyw43",
        leds={"plain": (RADIO_PINS, 1)},
        pin_names={"LED": RADIO_PINS},
    )


PROFILES = {
    "nano33": _NANO33,
    "nano33-rev2": replace(_NANO33, sensors=("bmi270",), sensor_address=0x68, neighbours={}),
    "rp2040-connect": Profile(
        machine="Arduino Nano RP2040 Connect with RP2040",
        port="rp2",
        sensors=("lsm6dsox",),
        sensor_pins=(12, 13),
        sensor_address=0x6A,
        default_sda=(12, 26),
        filesystem="fat",
        blocks=14 * 256,
        mount="/",
        program_bytes=256,
        heap_bytes=200_000,
        leds={
            "plain": (6, 1),
            "red": (RADIO_PINS + 27, 0),
            "green": (RADIO_PINS + 25, 0),
            "blue": (RADIO_PINS + 26, 0),
        },
        pin_names={
            "LED": 6,
            "LEDR": RADIO_PINS + 27,
            "LEDG": RADIO_PINS + 25,
            "LEDB": RADIO_PINS + 26,
        },
        radio="nina",
        radio_start_ms=850,
        etimedout=116,  # This board takes its error numbers from the C library.
    ),
    "pico": _PICO,
    "pico-w": _wireless(_PICO, "Raspberry Pi Pico W with RP2040", 212),
    "pico2": _PICO_2,
    "pico2-w": _wireless(_PICO_2, "Raspberry Pi Pico 2 W with RP2350", 640),
}

BOARDS = tuple(PROFILES)
# Each sensor on each board. The later Picos would add nothing to the first one's pairs.
PAIRS = tuple(
    (board, sensor)
    for board in ("nano33", "nano33-rev2", "rp2040-connect", "pico")
    for sensor in PROFILES[board].sensors
)
