"""The filesystem for an interpreter without littlefs and FAT: a folder of the board's size."""

import errno
import io

import vfs  # type: ignore[import-not-found, unused-ignore]

from . import codes
from .hardware import call, config

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ENOSPC = 28
# WebAssembly numbers its errors differently from a board.
FILE_ERRORS = {"ENOENT": 2, "EEXIST": 17, "EISDIR": 21}
_BOARD_ERRORS = {getattr(errno, name): number for name, number in FILE_ERRORS.items()}
_FOLDER = 0x4000
_LITTLEFS = config["filesystem"] == "littlefs"
_FOLDER_BLOCKS = 2 if _LITTLEFS else 1
_INLINE_BYTES = 4 * config["program_bytes"] if _LITTLEFS else 0


def _blocks(size: int) -> int:
    return 0 if size <= _INLINE_BYTES else (size - 1) // codes.BLOCK_BYTES + 1


class _WrittenFile(io.IOBase):
    """A file open for writing, which runs out of space and stalls as the flash would."""

    def __init__(self, file: "Any", folder: "Folder") -> None:
        self._file, self._folder = file, folder

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._file, name)

    def __enter__(self) -> "_WrittenFile":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def write(self, data: "bytes | str", *span: int) -> int:
        data = data.encode() if isinstance(data, str) else bytes(data)
        length = span[-1] if span else len(data)
        position = self._file.tell()
        size = self._file.seek(0, 2)
        self._file.seek(position)
        more = _blocks(position + length) - _blocks(size)
        if more > 0:
            if more > self._folder.statvfs("/")[3]:
                raise OSError(_ENOSPC)
            call(codes.WAIT, more * config["erase_ms"])
        return int(self._file.write(data, *span))


class Folder:
    """Passes each operation on to the computer's files below `root`."""

    def __init__(self, root: str, blocks: int) -> None:
        self._files = vfs.VfsPosix()
        self._root, self._blocks = root, blocks
        self._cwd = "/"

    def _absolute(self, path: str) -> str:
        parts: list[str] = []
        for part in (path if path.startswith("/") else self._cwd + "/" + path).split("/"):
            if part == "..":
                del parts[-1:]
            elif part not in ("", "."):
                parts.append(part)
        return "/" + "/".join(parts)

    def _do(self, operation: str, path: str, *arguments: str) -> "Any":
        try:
            return getattr(self._files, operation)(self._root + self._absolute(path), *arguments)
        except OSError as error:
            raise OSError(_BOARD_ERRORS.get(error.args[0], error.args[0]))  # noqa: B904

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def getcwd(self) -> str:
        return self._cwd

    def chdir(self, path: str) -> None:
        self.stat(path)
        self._cwd = self._absolute(path)

    def stat(self, path: str) -> "tuple[int, ...]":
        found = self._do("stat", path)
        return (found[0] & 0xF000, 0, 0, 0, 0, 0, 0 if found[0] & _FOLDER else found[6], 0, 0, 0)

    def ilistdir(self, path: str) -> "Any":
        entries = []
        for name in sorted(entry[0] for entry in self._do("ilistdir", path)):
            found = self.stat((path or ".") + "/" + name)
            entries.append((name, found[0], 0, found[6]))
        return iter(entries)

    def mkdir(self, path: str) -> None:
        if self.statvfs("/")[3] < _FOLDER_BLOCKS:
            raise OSError(_ENOSPC)
        self._do("mkdir", path)

    def rmdir(self, path: str) -> None:
        self._do("rmdir", path)

    def remove(self, path: str) -> None:
        self._do("remove", path)

    def rename(self, old: str, new: str) -> None:
        self._do("rename", old, self._root + self._absolute(new))

    def open(self, path: str, mode: str) -> "Any":
        file = self._do("open", path, mode)
        return file if mode[0] == "r" and "+" not in mode else _WrittenFile(file, self)

    def statvfs(self, path: str) -> "tuple[int, ...]":
        free = max(self._blocks - self._used("/"), 0)
        size = codes.BLOCK_BYTES
        return (size, size, self._blocks, free, free, 0, 0, 0, 0, 255)

    def _used(self, path: str) -> int:
        return _FOLDER_BLOCKS + sum(
            self._used(path + name + "/") if kind == _FOLDER else _blocks(size)
            for name, kind, _, size in self.ilistdir(path)
        )
