"""A filesystem in memory for the firmware's storage, any call of which can be made to fail."""

import errno
import io
import math
import sys
from contextlib import suppress

from firmware.records import BLOCK


class Disk:
    """Stands in for `open` and `os`. Every write lasts at once, so a torn file is at its worst."""

    def __init__(self, files=(), blocks=64):
        self.files = dict(files)
        self.blocks = blocks
        self.calls = 0
        self.heal()

    def install(self, monkeypatch):
        for name in ("records", "capture_file"):
            if module := sys.modules.get(f"firmware.{name}"):
                monkeypatch.setattr(module, "open", self.open, raising=False)
                monkeypatch.setattr(module, "os", self)
        return self

    def fail(self, error, first, count=1, late=False):
        """Fail `count` calls from number `first` on; if `late`, after they have done their work."""
        self._error, self._late = error, late
        self._first, self._end = self.calls + first, self.calls + first + count
        self.failed = False

    def heal(self):
        self._first = self._end = math.inf

    def call(self, work):
        self.calls += 1
        if not self._first < self.calls <= self._end:
            return work()
        self.failed = True
        if self._late:
            with suppress(FileNotFoundError):
                work()
        raise self._error(errno.EIO, "injected")

    def content(self, path):
        if path not in self.files:
            raise FileNotFoundError(errno.ENOENT, path)
        return self.files[path]

    def open(self, path, mode):
        def work():
            if mode == "wb" or (mode == "ab" and path not in self.files):
                self.files[path] = b""
            return _File(self, path, len(self.content(path)) * (mode == "ab"))

        return self.call(work)

    def stat(self, path):
        return self.call(lambda: (0,) * 6 + (len(self.content(path)),))

    def mkdir(self, path):
        self.call(lambda: None)

    def statvfs(self, path):
        used = sum(len(data) // BLOCK for data in self.files.values())
        return self.call(lambda: (BLOCK, BLOCK, self.blocks, self.blocks - used))


class _File:
    def __init__(self, disk, path, position):
        self._disk, self._path, self._position = disk, path, position

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _do(self, method, argument):
        def work():
            file = io.BytesIO(self._disk.files[self._path])
            file.seek(self._position)
            result = method(file, argument)
            self._disk.files[self._path], self._position = file.getvalue(), file.tell()
            return result

        return self._disk.call(work)

    def read(self, size):
        return self._do(io.BytesIO.read, size)

    def write(self, data):
        return self._do(io.BytesIO.write, data)

    def seek(self, position):
        return self._do(io.BytesIO.seek, position)

    def close(self):
        self._disk.call(lambda: None)

    flush = close
