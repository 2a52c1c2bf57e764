"""Keeps a Scene up to date from a feed, and carries out the monitor's keys."""

from collections.abc import Callable, Iterator

from pocketstep.core.replay import Replay
from pocketstep.live.feed import Feed, Update
from pocketstep.live.scene import Scene
from stepcore.units import RATE_HZ

# Even steps on the plot's logarithmic scale, in g².
_THRESHOLDS = (
    *(0.0, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08),
    *(0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0),
)
_LONGEST_REPLAY_SAMPLES = 6 * 3600 * RATE_HZ


def watch(feed: Feed, stop: Callable[[], bool] = lambda: False) -> Iterator[Scene]:
    """Yield the scene after each update, and when the link breaks. It is one object, changing."""
    scene = new_scene(feed)
    was_connected = True
    for batch in feed.batches(stop):
        scene.walk_threshold = feed.params["walk_threshold"]
        for update in batch:
            scene.take(update)
            scene.steps_today = feed.steps_today(update.steps)
            yield scene
        if was_connected and not feed.health.connected:
            yield scene
        was_connected = feed.health.connected


def new_scene(feed: Feed) -> Scene:
    """Return the scene before the first sample of `feed`."""
    return Scene(
        feed.title, feed.source, health=feed.health, walk_threshold=feed.params["walk_threshold"]
    )


class Plotter:
    """Keeps a scene's figures and plots up to date.

    The board sends its filtered signal only ten times a second, so the curves come from running
    its samples through the core here. Every figure is the board's.
    """

    def __init__(self, feed: Feed) -> None:
        self.scene = new_scene(feed)
        self._feed = feed
        self._replay = Replay()
        self._replay_from = 0

    def take(self, batch: list[Update]) -> None:
        """Add updates to the scene."""
        self.scene.walk_threshold = self._feed.params["walk_threshold"]
        if self.scene.samples - self._replay_from > _LONGEST_REPLAY_SAMPLES:
            # A replay remembers every step, and a monitor may run for weeks.
            self._replay, self._replay_from = Replay(), self.scene.samples
        self._replay.configure(self._feed.params)
        for update in batch:
            self.scene.take(update, self._replay.trace(update.block))
            self.scene.steps_today = self._feed.steps_today(update.steps)


def move_threshold(feed: Feed, *, up: bool) -> None:
    """Set the walk threshold to the next round value above or below it, if there is one."""
    now = feed.params["walk_threshold"]
    beyond = [value for value in _THRESHOLDS if (value > now if up else value < now)]
    if beyond:
        feed.set_walk_threshold(beyond[0] if up else beyond[-1])
