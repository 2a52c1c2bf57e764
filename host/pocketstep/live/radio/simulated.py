"""A simulated board with its radio on, which plays a recording once somebody listens."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from pocketstep.core.parameters import Params
from pocketstep.device.board import connect
from pocketstep.device.opening import Notify
from pocketstep.device.radio import turn_on
from pocketstep.live.radio.adapter import Adapter
from pocketstep.live.radio.listener import Follow, Listener, RadioScene
from pocketstep.recording.synthetic import Signal
from pocketstep.sim import Setup, Simulator
from pocketstep.sim.board import REST_S
from pocketstep.sim.radio.server import RadioServer


@contextmanager
def simulated_broadcast(
    signal: Signal,
    name: str | None = None,
    *,
    board: str | None = None,
    speed: float = 1.0,
    params: Params | None = None,
) -> Iterator[Follow]:
    """Yield a function that follows a simulated board's broadcast, up to the end of `signal`.

    The radio is turned on over the simulated cable, with a key that is not kept.
    """
    setup = Setup(board=board) if board else Setup()
    with ExitStack() as stack:
        simulator = stack.enter_context(Simulator(signal, setup, speed=speed, start="manual"))
        with connect(simulator.port) as cabled:
            if params:
                cabled.set_params(params)
            radio = turn_on(cabled, keep_key=False)
        if radio.state != "on":
            raise radio.explain_fault()
        server = stack.enter_context(RadioServer(simulator))
        listener = stack.enter_context(Listener(stack.enter_context(Adapter([server.port]))))
        simulator.play()
        end_s = (simulator.started_at_s or 0) + simulator.duration_s + REST_S

        found = listener.find(name or radio.name)

        def follow(notify: Notify, stop: Callable[[], bool]) -> Iterator[RadioScene]:
            def ended() -> bool:
                simulator.check()
                return stop()

            return listener.follow(found, notify, ended, end_s)

        yield follow
