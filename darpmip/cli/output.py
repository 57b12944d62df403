"""Sends a command's text to the file that `--output` names, or else to standard output."""

from pathlib import Path


def write_or_print(text: str, output: Path | None) -> None:
    from darpmip.io.files import write_text

    if output:
        write_text(output, text)
    else:
        print(text, end="")
