"""Where compiled kernels are kept. Numba alone would not even read a folder that it cannot write to."""

import itertools
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from numba.core import caching, config
from numba.misc.appdirs import AppDirs

from slaterint.runtime import disk

failures: list[str] = []  # one for each kernel that this process could not keep


def _report(failure: str) -> None:
    failures.append(failure)
    if len(failures) == 1:
        warnings.warn(f"{failure}; the job goes on, and the next one compiles them again", stacklevel=2)


def _folders(source: str) -> list[str]:
    """Numba's own choices, in its order."""
    subfolder = caching._CacheLocator.get_suitable_cache_subpath(source)
    chosen: str = config.CACHE_DIR  # type: ignore[attr-defined]
    return [
        *([os.path.join(chosen, subfolder)] if chosen else []),
        os.path.join(os.path.dirname(source), "__pycache__"),
        os.path.join(AppDirs(appname="numba", appauthor=False).user_cache_dir, subfolder),
    ]


def _writable(folder: str) -> bool:
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def can_keep(source: str) -> bool:
    """Whether the kernels of that file have any place to go."""
    return any(map(_writable, _folders(source)))


class _Locator:
    """Accepts every function, and leaves the choice of a folder to `_Files`."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file, self._line = source, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return _folders(self._py_file)[0]

    def get_disambiguator(self) -> str:
        return str(self._line)

    def get_source_stamp(self) -> None:
        """`_Files` has the stamp."""

    def ensure_cache_path(self) -> None:
        """`_Files` makes the folder."""


class _Entries(caching.IndexDataCacheFile):
    """One kernel's files in one folder. What is cut off or damaged counts as missing, and so is written anew."""

    def _load_index(self: Any) -> dict[Any, str]:
        try:
            return dict(super()._load_index())  # type: ignore[misc]
        except Exception:  # pickle can raise any
            return {}

    def load(self, key: Any) -> Any:
        try:
            return super().load(key)
        except Exception:
            return None

    def save(self: Any, key: Any, data: Any) -> None:
        """The code first. Numba starts with the index, which after a failure would name the code of an older source."""
        index = self._load_index()
        unused = (name for name in map(self._data_name, itertools.count(1)) if name not in index.values())
        name = index.get(key) or next(unused)
        self._save_data(name, data)
        try:
            self._save_index({**index, key: name})
        except OSError:
            os.unlink(self._data_path(name))  # nor may an older index find this code
            raise


class _Files:
    """One kernel's files in the first folder that can be written, and in every folder that cannot."""

    def __init__(self, folders: list[str], name: str, stamp: str) -> None:
        self._files = {folder: _Entries(folder, name, stamp) for folder in folders}

    def _searched(self) -> Iterator[_Entries]:
        found_own = False
        for folder, files in self._files.items():
            if found_own and (not os.path.isdir(folder) or _writable(folder)):
                continue  # so that an empty NUMBA_CACHE_DIR gets filled
            yield files
            found_own = found_own or _writable(folder)

    def load(self, key: Any) -> Any:
        return next((data for files in self._searched() if (data := files.load(key)) is not None), None)

    def keys(self) -> set[Any]:
        return {key for files in self._searched() for key in files._load_index()}

    def save(self, key: Any, data: Any) -> None:
        for folder, files in self._files.items():
            if _writable(folder):
                try:
                    files.save(key, data)
                except OSError as error:
                    _report(f"cannot keep the compiled kernels in {folder}: {disk.cause(error)}")
                return

    def flush(self) -> None:
        for files in self._files.values():
            with suppress(OSError):
                return files.flush()


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # type: ignore[list-item]


class KernelCache(caching.FunctionCache):
    """A kernel's cache, which is valid for as long as `stamp` stays the same."""

    _impl_class = _Implementation

    def __init__(self, function: Callable[..., Any], stamp: str) -> None:
        super().__init__(function)
        folders = [self.cache_path, *_folders(function.__code__.co_filename)]
        self._cache_file: Any = _Files(folders, self._impl.filename_base, stamp)

    def count(self, codegen: Any) -> int:
        """Of the signatures that are kept for this processor."""
        return sum(key[1] == codegen.magic_tuple() for key in self._cache_file.keys())  # noqa: SIM118
