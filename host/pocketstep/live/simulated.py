"""A feed from a simulated board, which ends when its recording does."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from pocketstep.core.parameters import Params
from pocketstep.device.board import connect
from pocketstep.device.opening import Notify, serial_opener
from pocketstep.live.feed import Feed
from pocketstep.live.stream import BoardStream
from pocketstep.recording.synthetic import DEMO_STEPS, Signal
from pocketstep.sim import Setup, Simulator

SYNTHETIC_LABEL = f"a synthetic walk of {DEMO_STEPS} steps"


@contextmanager
def simulated_feed(
    signal: Signal,
    label: str,
    notify: Notify,
    *,
    board: str | None = None,
    speed: float = 1.0,
    params: Params | None = None,
    exact: bool = False,
) -> Iterator[Feed]:
    """Play `signal`, called `label`, into a simulated board's sensor, and stream from that board.

    It plays only once the stream is on, so no step is missed at any `speed`.
    """
    setup = Setup(board=board) if board else Setup()
    with ExitStack() as stack:
        simulator = stack.enter_context(Simulator(signal, setup, speed=speed, start="manual"))
        if params:
            with connect(simulator.port) as simulated:
                simulated.set_params(params)
        feed = stack.enter_context(BoardStream(serial_opener(simulator.port), notify, exact=exact))

        def ended() -> bool:
            simulator.check()
            return simulator.finished.is_set()

        feed.ended = ended
        feed.source = label
        feed.title = f"simulated {feed.title}"
        feed.board |= {"simulated": simulator.interpreter, "played": label}
        simulator.play()
        yield feed
