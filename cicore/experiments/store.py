"""A run's folder: the settings that it was started with, and one file for each finished task."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import cicore
from cicore.errors import InputError
from cicore.exchange import files
from cicore.experiments.execution import BlockTask
from cicore.experiments.figures import STUDIES, parts_of
from cicore.experiments.settings import Settings
from cicore.experiments.study import Data

FORMAT, VERSION = "cicore-reproduction", 1
MANIFEST = "settings.json"
MAX_MANIFEST_BYTES = 2**20
RESUMABLE = ("0.1.0",)
"""The releases, besides this one, whose saved tasks mean the same as today's."""
_REMEDY = "choose another folder, or delete this one to start again"


class Store:
    """Opens or starts the run in `folder`, and refuses one with other settings.

    Every task bears the run's stamp, which is the hash of the settings that it was started with. The stamp outlives
    them, so a figure may gain a part and keep its saved tasks.
    """

    def __init__(self, folder: str | os.PathLike[str], settings: Settings) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise InputError(f"out: got {folder!r}, expected the path of a folder")
        self.folder = Path(folder)
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "settings": asdict(settings) | {"cicore": cicore.__version__},
            "figures": {name: part.plan(settings) for each in STUDIES for name, part in parts_of(each).items()},
        }
        self._stamp = _stamp(manifest)
        path = self.folder / MANIFEST
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{folder}: is a file, expected a folder to write the figures in")
        if path.exists():
            found = _read_manifest(path)
            if any(self.folder.glob("tasks/*.npz")):  # a run that finished nothing binds nobody
                _check_same(path, found, json.loads(files.to_json(manifest)))
                self._stamp = _stamp(found)
        try:
            (self.folder / "tasks").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
        files.write(path, manifest | {"stamp": self._stamp})

    def _path(self, task: BlockTask) -> Path:
        return self.folder / "tasks" / f"{task.part}-{task.block:05d}.npz"

    def _header(self, task: BlockTask) -> dict[str, Any]:
        of, revision = f"{self._stamp} {task.part} {task.block}", parts_of(task.figure)[task.part].revision
        return {"format": f"{FORMAT}-task", "version": VERSION, "of": f"{of} {revision}" if revision else of}

    def save(self, task: BlockTask, data: Data) -> None:
        files.write(self._path(task), self._header(task) | {"data": data})

    def has_file(self, task: BlockTask) -> bool:
        return self._path(task).exists()

    def load(self, task: BlockTask) -> Data | None:
        """A finished task's data. None if its file is absent, damaged, outdated or another run's."""
        try:
            tree = files.read(self._path(task))
        except InputError:
            return None
        if not isinstance(tree, dict) or not isinstance(data := tree.get("data"), dict):
            return None
        ours = all(np.array_equal(tree.get(key, ()), value) for key, value in self._header(task).items())
        return data if ours and all(isinstance(values, np.ndarray) for values in data.values()) else None


def _stamp(manifest: dict[str, Any]) -> str:
    return str(manifest.get("stamp") or hashlib.sha256(files.to_json(manifest).encode()).hexdigest())


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(path.read_bytes()) if path.stat().st_size <= MAX_MANIFEST_BYTES else None
    except (OSError, ValueError, RecursionError):
        found = None
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        raise InputError(f"{path}: is damaged, or was not written by cicore reproduce; choose another folder")
    if found.get("version") != VERSION:
        raise InputError(f"{path}: has format version {found.get('version')!r}, expected {VERSION}; {_REMEDY}")
    return found


def _check_same(path: Path, found: dict[str, Any], wanted: dict[str, Any]) -> None:
    # The figures' plans follow from the settings, so they are news only if the settings agree.
    for part, prefix in (("settings", ""), ("figures", "figure ")):
        if changes := list(_differences(found.get(part), wanted[part], prefix)):
            raise InputError(
                f"{path.parent}: holds a run with other settings: {'; '.join(changes[:8])}. "
                f"Repeat its settings to resume, {_REMEDY}"
            )


def _differences(old: Any, new: Any, name: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in (key for key in new if key in old):  # a part that changes what it records raises its revision
            yield from _differences(old[key], new[key], f"{name}{key} ")
    elif old != new and not (name == "cicore " and old in RESUMABLE):
        was, now = ("the default" if value is None else str(value)[:80] for value in (old, new))
        yield f"{name}was {was} and is now {now}"
