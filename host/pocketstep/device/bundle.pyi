from pocketstep.bundle.build import *  # noqa: F403
