from pocketstep.live.monitor import *  # noqa: F403
