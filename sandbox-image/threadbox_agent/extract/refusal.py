"""Why a file gives no text, in words for the person who uploaded it."""

from typing import Literal


class Refusal(Exception):
    def __init__(self, code: Literal["unsupported_file", "invalid_file"], message: str) -> None:
        super().__init__(message)
        self.code = code


def unsupported() -> Refusal:
    formats = "PDF, DOCX, PPTX, HTML, Markdown, JSON, source code and plain text"
    return Refusal("unsupported_file", f"The file type is not supported. Text is read from {formats}.")


def too_long() -> Refusal:
    return Refusal("invalid_file", "The file has more than about five million tokens of text. Split it.")
