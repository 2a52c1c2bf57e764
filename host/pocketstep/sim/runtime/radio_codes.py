"""What the interpreter asks of the radio: the values of `a` in a RADIO request.

A negative result is an error number. The answers to START, STOP and WIFI_START first block the
processor, as the real calls do; their result is then the milliseconds to wait with timers running.
"""

START = 0
FINISH_START = 1
STOP = 2
ADVERTISE = 3  # the payload, every b microseconds; connectable if c
STOP_ADVERTISING = 4
ADD_CHARACTERISTIC = 5  # the payload is "SERVICE UUID", b its flags; the result is its handle
CLEAR_SERVICES = 6
SET_BUFFER = 7  # of handle b to abs(c) bytes; writes append if c is negative
READ = 8  # the value of handle b; the result is its length
NOTIFY = 9  # the payload, on connection b from handle c; the result is SENT or QUEUED
DISCONNECT = 10  # connection b
NEXT_EVENT = 11  # the result is 0 or an event, whose payload is two 16-bit numbers
IS_ENABLED = 12
WIFI_START = 13
WIFI_STOP = 14

SENT = 0
QUEUED = 1

# Events. The first four have the numbers of MicroPython's `bluetooth` module.
CONNECTED = 1  # the connection
DISCONNECTED = 2  # the connection
WRITTEN = 3  # the connection and the handle
MTU_EXCHANGED = 21  # the connection and its MTU
DEQUEUED = 100  # the oldest queued notification has gone to the controller

MAX_VALUE_BYTES = 512

# Errors, by MicroPython's numbers
EIO = 5
ENOMEM = 12
ENODEV = 19
EINVAL = 22
ETIMEDOUT = 110
ENOTCONN = 128
