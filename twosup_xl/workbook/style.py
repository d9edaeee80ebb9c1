"""The look that all our workbooks share."""

from dataclasses import dataclass, replace
from typing import Literal

FONT = "Calibri"
INK, GREY, LINE, WHITE = "1F2933", "5F6B76", "D5DBE1", "FFFFFF"
NAVY, PALE, RANGE = "1F3A5F", "EAF1F8", "CFE2F3"
# These differ in lightness too, for grey print and for colour-blind readers.
BLUE, ORANGE, GREEN, SLATE, PURPLE, SKY = "2166AC", "E08214", "1B7F5C", "9AA5B1", "762A83", "7FB8DE"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, SLATE)
RED, AMBER = "B3261E", "8A5A00"


@dataclass(frozen=True, slots=True)
class Style:
    size: int = 11
    bold: bool = False
    colour: str = INK
    fill: str = ""
    align: Literal["general", "left", "center", "right"] = "general"
    vertical: Literal["top", "center", "bottom"] = "center"
    indent: int = 0
    wrap: bool = False
    border: Literal["", "under", "rule", "box"] = ""
    number: str = "General"
    # Keeps text such as =1+1 from turning into a formula when its cell is edited.
    quoted: bool = False

    def showing(self, number: str) -> "Style":
        return replace(self, number=number)


PLAIN = Style()
TITLE = Style(size=18, bold=True, colour=NAVY)
HEADING = Style(size=13, bold=True, colour=NAVY, border="rule", vertical="bottom", wrap=True)
PROSE = Style(wrap=True, align="left")
NOTE = Style(size=10, colour=GREY, wrap=True, align="left")
CAUTION = replace(NOTE, colour=AMBER, indent=1)
CODE = Style(size=10, colour=BLUE, wrap=True, align="left")
HEADLINE = Style(size=13, colour=NAVY, fill=PALE, wrap=True, align="left", indent=1)
BANNER = Style(bold=True, colour=AMBER, fill="FFF4D6", wrap=True, align="left", indent=1)

HEADER = Style(size=10, bold=True, colour=WHITE, fill=NAVY, wrap=True, align="right")
GROUP_HEADER = replace(HEADER, align="center")
TEXT_HEADER = replace(HEADER, align="left", indent=1)
FIGURE = Style(align="right", border="under")
TEXT = Style(align="left", indent=1, wrap=True, border="under")
REMARK = replace(TEXT, size=10, colour=GREY)
UNIT = replace(REMARK, align="right", indent=0)
ONE_LINE = replace(TEXT, wrap=False)
LINK = replace(TEXT, bold=True, colour=BLUE)
TOTAL = replace(FIGURE, bold=True, fill=PALE)
TOTAL_TEXT = replace(TEXT, bold=True, fill=PALE)
INPUT = Style(colour="0B4FA8", fill="FFFBE6", border="box", align="right")
INPUT_TEXT = replace(INPUT, align="left", indent=1, number="@")
SEVERITIES = {"error": replace(TEXT, colour=RED), "warning": replace(TEXT, colour=AMBER)}

TILE = Style(size=20, bold=True, colour=NAVY, align="center", vertical="bottom")
TILE_LABEL = Style(size=10, colour=GREY, align="center", vertical="top", wrap=True)


def on_top(look: Style) -> Style:
    return replace(look, vertical="top")
