"""Makes mutants of C source by rule. clang-format's spacing tells the operators apart."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Iterator

SWAPS = {
    " < ": [" <= "],
    " <= ": [" < "],
    " > ": [" >= "],
    " >= ": [" > "],
    " == ": [" != "],
    " != ": [" == "],
    " && ": [" || "],
    " || ": [" && "],
    " + ": [" - "],
    " - ": [" + "],
    " * ": [" / "],
    " / ": [" * "],
    " % ": [" / "],
    " << ": [" >> "],
    " >> ": [" << "],
    " & ": [" | "],
    " | ": [" & "],
    " += ": [" -= "],
    " -= ": [" += "],
}
WORDS = {"true": "false", "false": "true", "smaller": "larger", "larger": "smaller"}
NOT_CODE = re.compile(
    r'/\*.*?\*/|"(?:\\.|[^"\\])*"|^#\s*(?:include|if|pragma).*?$|__attribute__\(\([^\n]*?\)\)',
    re.DOTALL | re.MULTILINE,
)
# A call, an assignment or a jump that begins a line after the end of another statement.
STATEMENT = re.compile(
    r"(?<=[;{}]\n)\s*?^ +(?P<it>(?:break|return|(?:\(void\))?[*\w][\w.>\[\]-]*"
    r"(?:\(|\+\+|--| [-+]?=\s)[^;]*);)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    name: str  # It has no line number, so it outlasts edits elsewhere.
    source: str


def edits(code: str) -> Iterator[tuple[int, int, str]]:
    """Each edit's start, end and new text. In `code`, comments and strings are blank."""
    for old, news in SWAPS.items():
        for match in re.finditer(f"(?<= ){re.escape(old.strip())}(?=\\s)", code):
            for new in news:
                yield match.start(), match.end(), new.strip()
    for match in re.finditer(r"\+\+|\b(?:true|false|smaller|larger)\b(?!\(size_t a)", code):
        yield match.start(), match.end(), WORDS.get(match[0], "--")
    for match in re.finditer(r"\b(?:0x[0-9a-f]+|\d+)\b", code):
        yield match.start(), match.end(), str(int(match[0], 0) + 1)
    for match in STATEMENT.finditer(code):
        yield match.start("it"), match.end("it"), ";"


def mutants_of(file: str, source: str) -> Iterator[Mutant]:
    code = NOT_CODE.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), source)
    seen: Counter[str] = Counter()
    for start, end, new in sorted(edits(code)):
        first = source.rfind("\n", 0, start) + 1
        last = source.index("\n", end)
        marked = f"{source[first:start]}«{source[start:end]} → {new}»{source[end:last]}"
        name = f"{file}: {' '.join(re.sub(r'/[*].*', '', marked).split())}"
        seen[name] += 1
        yield Mutant(
            file,
            source.count("\n", 0, start) + 1,
            name if seen[name] == 1 else f"{name} #{seen[name]}",
            source[:start] + new + source[end:],
        )
