"""A text file of the user's, written whole or not at all."""

from pathlib import Path

from rvpp.store import files


def save_text(path: Path, text: str) -> None:
    files.write(files.locate(str(path.absolute())), text.encode())
