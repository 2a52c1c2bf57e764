from pocketstep.live.record import *  # noqa: F403
