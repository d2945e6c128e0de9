"""Finds a user's function, and packs it for a process that may not see the user's files."""

import inspect
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from relopt.models.errors import InputError, unknown

# The budget where none is given.
DEFAULT_EVALUATIONS = 10_000


@dataclass(frozen=True)
class Heuristic:
    name: str
    function: Callable[..., Any]

    def packed(self) -> bytes:
        """A pickle that holds the function's code, unless that is part of an installed package."""
        import cloudpickle

        function = self.function.func if isinstance(self.function, partial) else self.function
        module = sys.modules.get(getattr(function, "__module__", ""))
        known = cloudpickle.list_registry_pickle_by_value()
        by_value = module if module and module.__name__ not in known and _is_loose_file(module) else None
        if by_value:
            cloudpickle.register_pickle_by_value(by_value)
        try:
            return cloudpickle.dumps(self)
        except Exception as error:
            raise InputError(f"solver {self.name!r} cannot be sent to another process: {error}") from None
        finally:
            if by_value:
                cloudpickle.unregister_pickle_by_value(by_value)

    def fingerprint(self) -> str:
        """Changes with the code, and with the numbers and texts that it refers to."""
        return sha256("\0".join(_traits(self.function, set())).encode(errors="replace")).hexdigest()


@dataclass(frozen=True, repr=False)
class _FileFunction:
    """It travels as source text."""

    path: str
    source: bytes
    name: str

    def __call__(self, *arguments: Any) -> Any:
        return self.loaded()(*arguments)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The file's imports are done on arrival, and so before any clock starts.
        vars(self).update(state)
        self.loaded()

    def loaded(self) -> Any:
        return getattr(_module_of(self.path, self.source), self.name, None)


def as_heuristic(solver: Any) -> Heuristic | str:
    """A function or "file.py:function" as a heuristic; anything else as the name of a solver."""
    if isinstance(solver, Heuristic):
        return solver
    if callable(solver):
        inner = solver.func if isinstance(solver, partial) else solver
        name = getattr(inner, "__name__", type(inner).__name__)
        _check_signature(name, solver)
        return Heuristic(name, solver)
    if str(solver).endswith(".py"):
        raise InputError(f"{solver}: name the function too, as in {solver}:my_heuristic")
    path, _, name = str(solver).rpartition(":")
    return Heuristic(name, _from_file(path, name)) if path.endswith(".py") else str(solver)


def fault_text(error: BaseException) -> str:
    """An exception in a user's code, with the last line of theirs that it passed through."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        path = frame.f_globals.get("__file__")  # a pickled function's code has lost its file's name
        if not frame.f_globals.get("__name__", "").startswith("relopt.") and not _is_installed(path or ""):
            place = f" ({Path(path).name if path else frame.f_code.co_name}, line {line})"
    text = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}{': ' * bool(text)}{text}{place}"


def _from_file(path: str, name: str) -> _FileFunction:
    try:
        function = _FileFunction(str(Path(path).resolve()), Path(path).read_bytes(), name)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        found = function.loaded()
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: loading it raised {fault_text(error)}") from None
    if not callable(found):
        members = vars(_module_of(function.path, function.source))
        names = [key for key, member in members.items() if isinstance(member, FunctionType)]
        raise InputError(f"{path}: {unknown('function', name, names) if names else 'it defines no function'}")
    _check_signature(name, found)
    return function


@lru_cache(maxsize=32)
def _module_of(path: str, source: bytes) -> ModuleType:
    module = ModuleType(f"_heuristic_{sha256(source).hexdigest()[:12]}")
    module.__file__, sys.modules[module.__name__] = path, module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)  # it may import its neighbours
    exec(compile(source, path, "exec"), vars(module))
    return module


def _check_signature(name: str, function: Callable[..., Any]) -> None:
    try:
        inspect.signature(function).bind("problem", "rng", "stop")
    except TypeError:
        raise InputError(f"solver {name!r}: a heuristic takes three arguments: (problem, rng, stop)") from None
    except ValueError:  # compiled functions may have no signature
        return


def _is_installed(path: str) -> bool:
    return "site-packages" in path or any(path.startswith(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib"))


def _is_loose_file(module: ModuleType) -> bool:
    path = getattr(module, "__file__", None)
    return bool(path) and not _is_installed(str(path)) and not module.__name__.startswith("relopt.")


def _traits(thing: Any, seen: set[int]) -> Iterator[str]:
    if thing is None or isinstance(thing, int | float | str | bytes):
        yield repr(thing)
        return
    parts: list[Any] = []
    if isinstance(thing, tuple):
        parts = list(thing)
    elif isinstance(thing, frozenset):
        parts = sorted(map(repr, thing))
    elif isinstance(thing, _FileFunction):
        parts = [thing.source, thing.name]
    elif isinstance(thing, partial):
        parts = [thing.func, thing.args, *sorted(thing.keywords.items())]
    elif isinstance(thing, CodeType):
        parts = [thing.co_code, thing.co_names, thing.co_consts]
    elif isinstance(thing, list | dict) and id(thing) not in seen:
        seen.add(id(thing))
        parts = list(thing.items() if isinstance(thing, dict) else thing)
    elif callable(thing) and not isinstance(thing, type) and id(thing) not in seen:
        seen.add(id(thing))
        if not isinstance(thing, FunctionType):
            parts = [getattr(thing, "__func__", type(thing).__call__), getattr(thing, "__dict__", None)]
        elif len(seen) == 1 or not _is_installed(thing.__code__.co_filename):
            parts = [thing.__code__, thing.__defaults__, thing.__kwdefaults__]
            parts += [cell.cell_contents for cell in thing.__closure__ or ()]
            parts += [thing.__globals__.get(name) for name in _names_in(thing.__code__)]
    for part in parts:
        yield from _traits(part, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)
