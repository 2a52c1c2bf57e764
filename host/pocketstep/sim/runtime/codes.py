"""The messages between the interpreter and the hardware around it. Both sides import this.

The hardware first sends one line of JSON that describes the board. A request is a header, the USB
output since the last request, and a payload. Its answer is six 32-bit words (result, ticks_ms,
ticks_us, flags, room for USB output, payload length) and the payload. A negative result of a flash
operation is an error number.

Each exchange costs two switches between processes, so whatever needs no answer is sent with
the next request. That changes nothing, as no time passes between the two.
"""

# MARK, operation, whether the watchdog has been fed, output length, a, b, c, payload length
HEADER = "<BBHHiiii"
HEADER_BYTES = 22
MARK = 0xFF  # is in no text, so what the interpreter prints by itself can be told from a request

WAIT = 0  # a milliseconds (or FOREVER) and b microseconds, or until one of the flags c is set
I2C = 1  # address a, bus b, read c bytes after writing the payload
I2C_SETUP = 2  # pins a (SDA) and b (SCL) at c Hz; the result is the bus's number
PIN = 3  # pin a to mode b and level c, each unless KEEP; the result is its level
USB_READ = 4  # up to a bytes; with b, no further than the first control character
INTERRUPT_CHAR = 5  # a, or -1 for none
FLASH_READ = 6  # b bytes at address a
FLASH_ERASE = 7  # the block at address a
FLASH_PROGRAM = 8  # the payload at address a
REGISTER = 9  # the payload is an address and a value, which is written if a
WATCHDOG = 10  # start with a timeout of a milliseconds
RESET = 11  # of kind a
STAGE = 12  # start-up has reached stage a
PROBED = 13  # the payload is the probe's result, or with a its traceback
RADIO = 20  # a is one of radio_codes.py

# Flags
READABLE = 1
WRITABLE = 2
INTERRUPTED = 4
PROBE = 8  # the payload is an expression to evaluate
REFUSED = 16  # the register is not modelled

# Stages
STARTED = 0
MOUNTED = 1
USB_STARTED = 2
REPL = 3

# Kinds of reset
HARD = 0
SOFT = 1
SOFT_RAW = 2  # made in the raw REPL, so main.py is skipped
BOOTLOADER = 3

# Results of an I2C transfer, beside 0
NO_ANSWER = -1
TIMED_OUT = -2

FOREVER = -1
KEEP = -1
INPUT = 0
BLOCK_BYTES = 4096
TICKS_PERIOD = 1 << 30
MAX_OUTPUT = 1024  # bytes with one request
