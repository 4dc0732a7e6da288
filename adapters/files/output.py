"""Writes result files."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from adapters.schema.errors import InputError


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuses output paths that cannot be written, or would overwrite an input or each other.

    `outputs` maps each option to its path.
    """
    in_use = {os.path.realpath(path) for path in inputs if path}
    for option, path in outputs.items():
        if path is None:
            continue
        if os.path.realpath(path) in in_use:
            raise InputError(f"{option}: this would overwrite {path}, which the command also uses")
        check_writable(path, option)
        in_use.add(os.path.realpath(path))


def check_writable(path: Path, option: str) -> None:
    """Refuses a path that cannot be written. Call it before the work whose result would be lost."""
    try:
        existed = path.exists()
        if existed and path.is_fifo():
            return
        path.open("a").close()
        if not existed:
            path.resolve().unlink()
    except OSError as error:
        raise InputError(f"{option}: cannot write {path}: {error.strerror}") from None


def check_new_config(path: Path, *beside: Path) -> None:
    """Refuses an `--out` that is no name for TOML, or whose files exist: they may hold the user's edits."""
    if path.suffix.lower() == ".json":
        raise InputError("--out: the configuration is TOML, so its name should not end in .json")
    for each in (path, *beside):
        check_writable(each, "--out")
        if each.exists():
            raise InputError(f"--out: {each} exists; remove it, or give another name")


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, data: bytes) -> None:
    """Writes a file, atomically where possible, so that a failure leaves an earlier file as it was."""
    try:
        if _can_replace(path):
            _replace(path.resolve(), data)
        else:
            path.write_bytes(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_json(path: Path, document: Mapping[str, Any]) -> None:
    write_text(path, _layout(document, "") + "\n")


def _can_replace(path: Path) -> bool:
    """Whether a path can be replaced by a rename.

    Links, pipes and devices, such as /dev/stdout, cannot, and are written to directly.
    """
    plain = not path.is_symlink() and (path.is_file() or not path.exists())
    return plain and os.access(path.parent, os.W_OK)


def _replace(path: Path, data: bytes) -> None:
    """Writes a temporary file and renames it over the path, whose permissions it keeps."""
    draft = path.with_name(f".agv-dispatch-{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _layout(value: Any, indent: str) -> str:
    """Formats JSON with one record a line: the innermost lists and objects are not broken up."""
    members = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
    if not any(isinstance(member, dict | list | tuple) for member in members):
        return _compact(value)
    inner = indent + "  "
    if isinstance(value, dict):
        lines = (f"{inner}{_compact(key)}: {_layout(member, inner)}" for key, member in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return "[\n" + ",\n".join(inner + _layout(member, inner) for member in members) + f"\n{indent}]"


def _compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
