"""A simulated board behind a serial port, running on a thread of its own."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from typing import Self, cast

from pocketstep.errors import PocketstepError
from pocketstep.sim.board import REST_S, START_S, SimulatedBoard
from pocketstep.sim.cable import Cable
from pocketstep.sim.motion import Source, load, resting_pose
from pocketstep.sim.port import make_port
from pocketstep.sim.setup import STARTS, Setup, Vector, check_choice, parse_speed

# On the board's clock:
_SLICE_S = 0.5  # between two exchanges with the port
_COMMAND_S = 3.0  # to run after an input at full speed: enough for a calibration
_STREAMING_COMMAND_S = 0.3  # less while streaming, when it would lengthen a recording
# On the computer's clock:
_IDLE_S = 0.01  # the longest wait for the port
_MAX_LAG_S = 0.5  # a board that falls further behind does not try to catch up
_COMMAND_WAIT_S = 2.0  # how long a stopped clock waits for the host's next command
_HOST_READY_S = 1.0  # a host that streams and has been quiet for this long is ready


class Simulator:
    """Serves a simulated board on a port, in real time or faster.

    Use it in a `with` block, and open `port` with `serial.serial_for_url`.

    `start` says when the recording plays: "now", "manual" (at `play`), or "host": when a host has
    set up a stream, asks for the history, or leaves after arming a capture. The default is "now",
    but "host" at full speed (`math.inf`). There the clock waits for a host that is slow to read,
    and up to the recording's start it moves by a fixed time for each input, so runs repeat.

    With `image`, a MicroPython .bin, the board is an emulated Nano 33 BLE that runs that image.
    """

    def __init__(
        self,
        recording: Source | None = None,
        setup: Setup | None = None,
        speed: float = 1.0,
        start: str | None = None,
        loop: bool = False,
        use_socket: bool = False,
        image: str | PathLike[str] | None = None,
        cycle_scale: float = 1.0,
    ) -> None:
        self._image, self._cycle_scale = image, cycle_scale
        self._speed = parse_speed(str(speed))
        self.start = start or ("host" if speed == math.inf else "now")
        check_choice("start", self.start, STARTS)
        self._signal = None if recording is None else load(recording)
        self._setup, self._loop, self._use_socket = setup or Setup(), loop, use_socket
        self.duration_s = float(self._signal[0][-1]) if self._signal else 0.0
        self.started_at_s: float | None = None  # the board's time at the recording's first sample
        self.finished = threading.Event()  # it is over, and the board's output is in the port
        self._ends_s: float | None = None  # while it plays
        self._may_run_until_s = 0.0
        self._heard_at = self._paced_at = self._hold_input_until = 0.0
        self._behind_s = 0.0
        self._resets = 0
        self._lock, self._queue_lock = threading.RLock(), threading.Lock()
        self._stopping = False
        self._failure: BaseException | None = None

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            self._board = board = cleanup.enter_context(self._make_board())
            self.interpreter = board.interpreter
            self._port = make_port(self._use_socket)
            cleanup.callback(self._port.close)
            self.port = self._port.name
            if self._signal:
                x, y, z = resting_pose(self._signal, at_end=False)
                board.pose((x, y, z))
            board.settle()
            self._resets = len(board.resets)
            self._cable = Cable(board.usb, self._port, self._speed)
            self._cable.exchange()
            if self._signal and self.start == "now":
                self._play()
            self._heard_at = self._paced_at = time.monotonic()
            self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)
            self._thread.start()
            self._cleanup = cleanup.pop_all()
        return self

    def _make_board(self) -> SimulatedBoard:
        if self._image is None:
            return SimulatedBoard(self._setup)
        from pocketstep.sim.emulator import EmulatedBoard

        # It has all that is used here, but not the methods that reach into the interpreter.
        return cast(SimulatedBoard, EmulatedBoard(self._setup, self._image, self._cycle_scale))

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        with self._cleanup:
            self._thread.join()

    @property
    def has_recording(self) -> bool:
        """Whether `play` has something to play without being given it."""
        return self._signal is not None

    def check(self) -> None:
        """Raise the error that stopped the simulator, if one did."""
        if self._failure:
            raise self._failure

    @contextmanager
    def paused(self) -> Iterator[SimulatedBoard]:
        """Stop the clock, and yield the board."""
        with self._queue_lock:  # Or the busy thread would win the lock every time.
            self._lock.acquire()
        try:
            self.check()
            yield self._board
            self._cable.exchange()
        finally:
            self._lock.release()

    def play(self, recording: Source | None = None) -> None:
        """Play the recording from its start, or another one."""
        signal = self._signal if recording is None else load(recording)
        if signal is None:
            raise PocketstepError("There is no recording to play.", "Name a file.")
        with self.paused():
            self._signal, self.duration_s = signal, float(signal[0][-1])
            self._play()

    def pose(self, pose: str | Vector) -> None:
        """Lay the board down as its own `pose` does. That ends a recording that is playing."""
        with self.paused() as board:
            board.pose(pose)
            if self._ends_s is not None:
                self._ends_s = None
                self.finished.set()

    def unplug(self) -> None:
        """Pull the cable. The board runs on."""
        with self.paused() as board:
            board.usb.unplug()

    def plug(self) -> None:
        """Put the cable back. The port appears a moment later."""
        with self.paused() as board:
            board.usb.plug()

    def power_cycle(self) -> None:
        """Cut the power and bring it back."""
        with self.paused() as board:
            board.power_cycle()

    def drain(self, timeout_s: float) -> None:
        """Wait until the host has read what the board has sent so far, or has left."""
        with self.paused():
            self._cable.drain(timeout_s)

    def _play(self, delay_s: float = 0) -> None:
        assert self._signal
        board = self._board
        if self.started_at_s is None:
            board.run(max(self._may_run_until_s - board.time_s, 0) + delay_s)
        self.finished.clear()
        self.started_at_s = board.time_s
        self._ends_s = board.time_s + board.play(self._signal) + REST_S

    def _serve(self) -> None:
        try:
            while not self._stopping:
                with self._queue_lock:
                    self._lock.acquire()
                try:
                    busy = self._advance()
                    for_input = self._cable.takes_input
                finally:
                    self._lock.release()
                if not busy:
                    self._port.wait(_IDLE_S, for_input)
        except BaseException as error:
            self._failure = error
            self._port.detach()

    def _advance(self) -> bool:
        """Run the board for a short while; return whether there is more to do at once."""
        board, cable = self._board, self._cable
        wrote = cable.exchange()
        now = time.monotonic()
        elapsed_s, self._paced_at = min(now - self._paced_at, _MAX_LAG_S), now
        if self._ends_s is not None and board.time_s >= self._ends_s and not self._port.backlog:
            self._ends_s = None
            self._play() if self._loop else self.finished.set()
        if not board.at_repl:
            cable.renew_stream()
        if self._speed == math.inf:
            return self._advance_at_full_speed(wrote, now, elapsed_s)
        self._play_if_host_is_ready(now)
        if cable.held:
            self._heard_at = now
            cable.deliver()
        self._behind_s = min(self._behind_s + elapsed_s * self._speed, _MAX_LAG_S * self._speed)
        step_s = min(self._behind_s, _SLICE_S)
        self._behind_s -= step_s
        board.run(step_s)
        return cable.exchange() or self._behind_s > 0

    def _advance_at_full_speed(self, wrote: bool, now: float, elapsed_s: float) -> bool:
        board, cable = self._board, self._cable
        if self._port.backlog:
            return False
        if len(board.resets) != self._resets:
            self._resets = len(board.resets)
            self._allow_running(START_S)
        if wrote and not (cable.conversation.streaming or cable.held):
            self._allow_running(_SLICE_S)  # More of a long answer may follow.
        playing = self._ends_s is not None
        if playing or board.blocked or board.time_s >= self._may_run_until_s:
            self._play_if_host_is_ready(now)
            playing = self._ends_s is not None
            if cable.held and not (playing and now < self._hold_input_until):
                cable.deliver()
                self._heard_at = now
                if not playing:
                    streaming = cable.conversation.streaming
                    self._allow_running(_STREAMING_COMMAND_S if streaming else _COMMAND_S)
        ahead_s = max(self._may_run_until_s, self._ends_s or 0) - board.time_s
        if ahead_s > 0 and not board.blocked:
            board.run(max(min(ahead_s, _SLICE_S), 1e-6), stop_if_blocked=True)
            return True
        waits_for_host = not self._port.is_open or now - self._heard_at < _COMMAND_WAIT_S
        if board.at_repl or not (self._awaits_start() and waits_for_host):
            board.run(elapsed_s)
        return False

    def _allow_running(self, seconds: float) -> None:
        self._may_run_until_s = max(self._may_run_until_s, self._board.time_s + seconds)

    def _awaits_start(self) -> bool:
        return self._signal is not None and self.started_at_s is None

    def _play_if_host_is_ready(self, now: float) -> None:
        """Start the recording if it waits for a host, and one wants it."""
        if self.start != "host" or not self._awaits_start() or self._board.at_repl:
            return
        cable, host, departed = self._cable, self._cable.conversation, self._cable.departed
        if host.streaming and not cable.held:
            if host.last_command == "restart" or now - self._heard_at > _HOST_READY_S:
                self._play()
        elif host.last_command == "history":
            self._hold_input_until = now + _HOST_READY_S  # so that a short walk is in the answer
            self._play()
        elif departed and departed.capture_delay_s is not None:
            self._play(max(departed.capture_delay_s - _COMMAND_S, 0))
