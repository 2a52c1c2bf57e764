"""What goes into the pedometer and what comes out of it."""

from .portable import const

RATE_HZ = const(100)
# Raised whenever the same samples would give other steps. Recordings name it.
CORE_VERSION = const(2)
FRAME = const(4)  # samples that are averaged into a frame, on which all but the energy work
ONE_G = const(1024)  # counts per g
LIMIT = const(8192)  # counts: no axis of a sample lies beyond 8 g

STILL = const(0)
MOVING = const(1)  # energy above the threshold, no rhythm confirmed
WALKING = const(2)
STATE_NAMES = ("still", "moving", "walking")

# What can become of a peak, by its number in the log.
OUTCOMES = ("step", "echo", "too quiet", "stray", "rhythm broken", "not confirmed")
