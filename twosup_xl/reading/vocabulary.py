"""The phrases of vocabulary.toml, as tests of a header or a cell."""

import re
import tomllib
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

from twosup_xl.reading.values import squeezed

BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")


class Match(NamedTuple):
    """A role that a header suggests, if its column `holds` such cells. A lower `rank` is surer."""

    role: str
    holds: str
    rank: int
    # The header's other words, less those that say nothing.
    rest: tuple[str, ...]


class _Phrases:
    """Each is compiled only once a text has its stem: compiling all would take longer than reading most files."""

    def __init__(self, text: str) -> None:
        phrases = [["*".join(map(squeezed, word.split("*"))) for word in part.split()] for part in text.split(",")]
        self._phrases = [
            (max("*".join(words).split("*"), key=len), words)
            for words in sorted(phrases, key=len, reverse=True)
            if words
        ]

    def without(self, text: str) -> str | None:
        """The text without the phrases that it has, or None if it has none."""
        rest, joined = text, text.replace(" ", "")
        for stem, words in self._phrases:
            if stem in joined:
                pattern = " ?".join(word.replace("*", r"\w*") if word != "*" else r"\w+" for word in words)
                # Chinese and Japanese have no spaces between words.
                rest = re.sub(rf"(?<![a-zа-я]){pattern}(?![a-zа-я])", "\0", rest)
        return rest.replace("\0", " ") if rest != text else None


@cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads((files("twosup_xl.reading") / "vocabulary.toml").read_text("utf-8"))


_phrases = cache(_Phrases)


@cache
def patterns(section: str, name: str) -> list[re.Pattern[str]]:
    """The regular expressions of a header or a kind of line, the surest first."""
    found, parts = _vocabulary()[section][name], _vocabulary()["parts"]
    texts = (
        re.sub(r"<(\w+)>", lambda part: parts[part[1]], text) for text in ([found] if isinstance(found, str) else found)
    )
    return [re.compile("".join(text.split())) for text in texts]


@lru_cache(4096)
def says(meaning: str, text: str) -> bool:
    """Whether a cell has one of the phrases for this meaning, such as closed or pack."""
    return _phrases(_vocabulary()["cells"][meaning]).without(_plain(text)) is not None


def matches(header: str) -> Iterator[Match]:
    """The roles that a header suggests, the surest first."""
    whole, bare = _plain(header), _plain(BRACKETS.sub(" ", header))
    for rank, entry in enumerate(_vocabulary()["column"]):
        rest = _phrases(entry.get("words", "")).without(whole)
        if rest is None and (rest := _phrases(entry.get("alone", "")).without(bare)) is not None:
            rest = None if _less("filler", rest).strip() else ""
        if rest is not None and _phrases(entry.get("unless", "")).without(whole) is None:
            yield Match(
                entry["role"], entry.get("holds", ""), rank, tuple(_less("no_name", _less("filler", rest)).split())
            )


def _less(meaning: str, text: str) -> str:
    rest = _phrases(_vocabulary()["cells"][meaning]).without(text)
    return text if rest is None else rest


def _plain(text: str) -> str:
    """Lower-case words. Odoo puts the list's own name before each of its columns."""
    words = header_words(re.sub(r"(?<=[^\W\d])(?=\d)", " ", text[:120]))
    return " ".join(words[2:] if words[:2] in (["order", "line"], ["order", "lines"]) and words[2:] else words)


def header_words(text: str) -> list[str]:
    return [
        squeezed(word)
        for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", text))
    ]
