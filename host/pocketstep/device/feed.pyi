from pocketstep.live.feed import *  # noqa: F403
