from pocketstep.core.replay import *  # noqa: F403
