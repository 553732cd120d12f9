"""Find a profile by name or path, follow `extends`, and validate it."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from emulator.energy.figures import is_figure
from emulator.energy.profile import PROFILE_VERSION, Profile
from emulator.errors import InputError
from emulator.inputs.document import normal_key, read_document
from emulator.inputs.schema import suggestion

MAX_EXTENDS = 10

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the folder inside the package; a checkout has it beside the package.
_SHIPPED = _PACKAGE / "profiles" if (_PACKAGE / "profiles").is_dir() else _PACKAGE.parent / "profiles"


@cache
def profile_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _SHIPPED.glob("*.yaml")))


def profile_reference(reference: str | Path, folder: Path = Path()) -> str:
    """A shipped profile's name in lower case, or else the full path of a file, taken from `folder`."""
    if isinstance(reference, str) and reference.strip().lower() in profile_names():
        return reference.strip().lower()
    path = folder / Path(reference).expanduser()
    if not path.suffix and len(Path(reference).parts) <= 1 and not path.is_file():
        remedy = suggestion(str(reference), profile_names())
        raise InputError(f"no shipped profile or file is called {str(reference)!r}. {remedy}")
    return str(path.absolute())


def load_profile(reference: str | Path) -> Profile:
    """Load a shipped profile by its name, or a YAML file by its path."""
    found = profile_reference(reference)
    return _shipped(found) if found in profile_names() else _load(Path(found), ())[0]


@cache
def _shipped(name: str) -> Profile:
    return _load(_path(name), ())[0]


def _path(found: str) -> Path:
    return _SHIPPED / f"{found}.yaml" if found in profile_names() else Path(found)


def _load(path: Path, children: tuple[Path, ...]) -> tuple[Profile, dict[str, Any]]:
    document = read_document(path)
    document.check_version(PROFILE_VERSION)
    data = {"name": path.stem, **document.data, "version": PROFILE_VERSION}
    parent = data.pop("extends", None)
    if parent is not None:
        place = document.place(("extends",))
        chain = (*children, path.resolve())
        try:
            parent_path = _path(profile_reference(str(parent), path.parent))
        except InputError as error:
            raise InputError(f"{place}: extends: {error}") from None
        if not parent_path.is_file():
            raise InputError(
                f"{place}: extends: there is no file {parent_path}. Give a path from this folder."
            )
        if parent_path.resolve() in chain or len(chain) > MAX_EXTENDS:
            raise InputError(
                f"{place}: extends: this makes a circle, or a chain of more than {MAX_EXTENDS}. "
                "Extend a profile that stands on its own."
            )
        base, base_data = _load(parent_path, chain)
        data = _merged({**base_data, "description": f"{base.name}, changed"}, data)
    with document.locating():
        return Profile.parse(data), data


def _merged(base: Any, changes: Any) -> Any:
    """Sections merge key by key. A figure is replaced whole, so a new value never keeps the old source."""
    if is_figure(base) or is_figure(changes):
        return changes
    assert isinstance(base, Mapping) and isinstance(changes, Mapping)
    merged = dict(base)
    if {"per_packet", "per_row", "per_byte"} <= set(map(normal_key, changes)):
        # These three are a whole cost of coding: part of another coder's must not come on top.
        merged = {key: value for key, value in base.items() if normal_key(key) != "per_output_byte"}
    spellings = {normal_key(key): key for key in base}
    for key, value in changes.items():
        known = spellings.get(normal_key(key), key)
        if value is None and known in merged:
            del merged[known]
        else:
            merged[known] = _merged(base.get(known), value)
    return merged
