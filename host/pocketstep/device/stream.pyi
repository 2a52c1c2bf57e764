from pocketstep.live.stream import *  # noqa: F403
