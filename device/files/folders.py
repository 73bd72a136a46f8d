"""The recordings in a folder."""

from pathlib import Path


def find_recordings(folder: str | Path) -> list[Path]:
    return sorted(Path(folder).rglob("*.hea"))
