"""The computer's end of the cable: a pty where there are ptys, and else a local socket."""

import contextlib
import os
import select
import socket
import time
from abc import ABC, abstractmethod
from pathlib import Path
from tempfile import TemporaryDirectory

_READ_BYTES = 4096


class Port(ABC):
    """The serial port that a host opens to reach a simulated board.

    Its name stays the same, while the port itself comes and goes with the board's USB.
    """

    name: str

    def __init__(self) -> None:
        self.attached = False
        self.is_open = False  # by a host, as of the last `read`
        self.backlog = bytearray()  # output that the host's buffers had no room for

    def write(self, data: bytes) -> None:
        """Pass on as much as fits, the backlog first."""
        self.backlog += data
        if not self.is_open:
            self.backlog.clear()
        if self.backlog:
            with contextlib.suppress(OSError):
                del self.backlog[: self._write(bytes(self.backlog))]

    def _wait_on(self, descriptor: int, timeout_s: float, for_input: bool) -> None:
        # Waiting holds no lock, so another thread may pull the cable and close the descriptor.
        with contextlib.suppress(OSError, ValueError):
            watched = [descriptor]
            select.select(watched * for_input, watched * bool(self.backlog), [], timeout_s)

    @abstractmethod
    def attach(self) -> None:
        """Make the port appear."""

    @abstractmethod
    def detach(self) -> None:
        """Make the port disappear: a host that has it open gets an error."""

    @abstractmethod
    def read(self) -> bytes:
        """Return what the host has written, without waiting, and find out whether it is there."""

    @abstractmethod
    def wait(self, timeout_s: float, for_input: bool) -> None:
        """Wait until the backlog can move, or if so asked until the host writes."""

    @abstractmethod
    def unread(self) -> bool:
        """Return whether `detach` would destroy output that the host has yet to read."""

    @abstractmethod
    def close(self) -> None:
        """Remove the port for good."""

    @abstractmethod
    def _write(self, data: bytes) -> int: ...


class PtyPort(Port):
    """A symlink to a pty. A pty that has been hung up cannot come back, so the symlink is moved."""

    def __init__(self) -> None:
        super().__init__()
        self._folder = TemporaryDirectory(prefix="pocketstep-")
        self._symlink = Path(self._folder.name) / "tty"
        self._master = -1
        self.name = str(self._symlink)

    def attach(self) -> None:
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)
        device = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        self._symlink.symlink_to(device)
        self.attached = True

    def detach(self) -> None:
        if self.attached:
            self._symlink.unlink(missing_ok=True)
            os.close(self._master)
        self.attached = self.is_open = False

    def read(self) -> bytes:
        if not self.attached:
            return b""
        try:
            data = os.read(self._master, _READ_BYTES)
        except BlockingIOError:
            self.is_open = True
            return b""
        except OSError:
            data = b""  # With nobody at the other end, Linux gives an error and macOS nothing.
        self.is_open = bool(data)
        return data

    def _write(self, data: bytes) -> int:
        return os.write(self._master, data)

    def wait(self, timeout_s: float, for_input: bool) -> None:
        if self.is_open:
            self._wait_on(self._master, timeout_s, for_input)
        else:
            time.sleep(timeout_s)

    def unread(self) -> bool:
        try:
            slave = os.open(self._symlink, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:
            return False
        try:
            return bool(self.backlog or select.select([slave], [], [], 0)[0])
        finally:
            os.close(slave)

    def close(self) -> None:
        self.detach()
        self._folder.cleanup()


class SocketPort(Port):
    """A URL that pyserial and mpremote open like a port, for one host at a time."""

    def __init__(self) -> None:
        super().__init__()
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def attach(self) -> None:
        self.attached = True

    def detach(self) -> None:
        self._hang_up()
        self.attached = False

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host, self.is_open = None, False

    def read(self) -> bytes:
        if not self._host:
            try:
                self._host = self._server.accept()[0]
            except OSError:
                return b""
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._host.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _READ_BYTES)
            self.is_open = True
        data = b""
        try:
            # The address stays ours while the board is away, so a host is turned back instead.
            data = self._host.recv(_READ_BYTES) if self.attached else b""
        except BlockingIOError:
            return b""
        except OSError:
            pass
        if not data:
            self._hang_up()
        return data

    def _write(self, data: bytes) -> int:
        return self._host.send(data) if self._host else 0

    def wait(self, timeout_s: float, for_input: bool) -> None:
        if not (host := self._host):
            select.select([self._server], [], [], timeout_s)
        elif for_input or self.backlog:
            self._wait_on(host.fileno(), timeout_s, for_input)
        else:
            time.sleep(timeout_s)

    def unread(self) -> bool:
        return bool(self.backlog)  # A socket still delivers what was sent before it closed.

    def close(self) -> None:
        self.detach()
        self._server.close()


def make_port(use_socket: bool = False) -> Port:
    """Return a port that has yet to be attached."""
    return SocketPort() if use_socket or not hasattr(os, "openpty") else PtyPort()
