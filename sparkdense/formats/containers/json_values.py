"""A JSON document of any size, read one value at a time. Numbers are kept as written."""

import json
import re
from collections.abc import Iterator
from typing import Any

from sparkdense.errors import InputError
from sparkdense.formats import limits
from sparkdense.formats.files.text import TextFile

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_SPACE = re.compile(r"\s*")


class JsonReader:
    """Its blocks end at commas, so that no number is cut in two."""

    def __init__(self, text: TextFile) -> None:
        self._file, self._blocks = text.file, text.blocks(b",")
        self._text, self._at, self._line = "", 0, 1

    def _grow(self) -> bool:
        """At least double what is held, so that a long value is parsed only a few times."""
        self._line += self._text.count("\n", 0, self._at)
        self._text, self._at = self._text[self._at :], 0
        if (before := len(self._text)) > limits.LONGEST_LINE:
            raise limits.line_too_long(self._file)
        while len(self._text) <= min(2 * before, limits.LONGEST_LINE):
            if (block := next(self._blocks, None)) is None:
                break
            self._text += block.decode()
        return len(self._text) > before

    def peek(self) -> str:
        """The next character that is not a space; empty at the end."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._grow():
                return self._text[self._at : self._at + 1]

    def value(self) -> Any:
        """The next value, whole."""
        self.peek()
        while True:
            try:
                value, self._at = _DECODER.raw_decode(self._text, self._at)
                return value
            except RecursionError:
                raise limits.too_deep(self._file, self.line) from None
            except json.JSONDecodeError as error:
                is_cut = error.pos >= len(self._text) - 1 or error.msg.startswith("Unterminated")
                offset = error.pos - self._at
                if not (is_cut and self._grow()):
                    self._at += offset
                    raise self.fault(error.msg) from None

    def items(self) -> Iterator[None]:
        """Stops before each item of the array or member of the object that comes next."""
        closing = "]" if self.peek() == "[" else "}"
        self._at += 1
        is_first = True
        while self.peek() != closing:
            if not is_first:
                self.expect(",")
            is_first = False
            yield
        self._at += 1

    def key(self) -> str:
        """The name of the member that comes next."""
        if self.peek() != '"':
            raise self.fault("Expecting a name in double quotes")
        key: str = self.value()
        self.expect(":")
        return key

    def expect(self, mark: str) -> None:
        """Pass over `mark`; an empty one is the end."""
        if self.peek() != mark:
            raise self.fault(f"Expecting {mark or 'the end, or --format jsonl'}")
        self._at += 1

    @property
    def line(self) -> int:
        """Where the reading is."""
        return self._line + self._text.count("\n", 0, self._at)

    def fault(self, problem: str) -> InputError:
        """The refusal of what comes next."""
        return InputError(
            f"{self._file}, line {self.line}: this JSON is truncated or malformed ({problem}). "
            "Correct it, or export it again."
        )
