"""Finds and changes code in C files by its tokens, whatever its file, spacing and comments."""

import re
from collections import defaultdict, namedtuple

LEXEME = re.compile(r"""
    (?P<skipped> /\*.*?\*/ | //[^\n]* | ^[ \t]*\#(?:\\\n|[^\n])* )
  | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*' | \w+
  | -> | \+\+ | -- | && | \|\| | <<=? | >>=? | [-+*/%&|^!=<>]= | \S
""", re.DOTALL | re.MULTILINE | re.VERBOSE)

Token = namedtuple("Token", "text start end")
Definition = namedtuple("Definition", "file body")

# Replaces the tokens `old` by the text `new`, in a function or table of that name.
# With `old` None, `new` becomes the first statement of the function.
Change = namedtuple("Change", "name old new")


class Mismatch(Exception):
    """A change does not apply exactly once."""


def replace(name, old, new):
    return Change(name, old, new)


def returns(name, result=""):
    """Makes a function return at once. Its old body stays, so nothing becomes unused."""
    return Change(name, None, f"return {result};")


def tokens_of(text):
    return [Token(match[0], *match.span())
            for match in LEXEME.finditer(text) if not match["skipped"]]


def name_of(head):
    """The name that the tokens before a top-level brace define: a function's or a table's."""
    depth = 0
    if head[-1:] not in ([")"], ["="]):
        return None
    for text in reversed(head):
        depth += (text in (")", "]")) - (text in ("(", "["))
        if depth == 0 and text.isidentifier():
            return text
    return None


def definitions_in(text):
    """Each name with the tokens of its body, from the opening brace to the closing one."""
    head, body, depth = [], [], 0
    for token in tokens_of(text):
        depth += token.text == "{"
        if depth > 0:
            body.append(token)
        else:
            head = [] if token.text == ";" else head + [token.text]
        depth -= token.text == "}"
        if body and depth == 0:
            yield name_of(head), body
            head, body = [], []


class Source:
    def __init__(self, files):
        self.texts = {file: file.read_text(encoding="utf-8") for file in files}
        self.definitions = defaultdict(list)
        for file, text in self.texts.items():
            for name, body in definitions_in(text):
                self.definitions[name].append(Definition(file, body))

    def locate(self, change):
        """The file, start and end of the one place. Static functions may share their name."""
        definitions = self.definitions[change.name]
        if not definitions:
            raise Mismatch(f"no function or table is named {change.name}")
        if change.old is None:
            places = [(file, body[0].end, body[0].end) for file, body in definitions]
        else:
            old = [token.text for token in tokens_of(change.old)]
            places = [(file, body[at].start, body[at + len(old) - 1].end)
                      for file, body in definitions for at in range(len(body))
                      if [token.text for token in body[at:at + len(old)]] == old]
        if len(places) != 1:
            what = "is defined" if change.old is None else f"has `{change.old}`"
            raise Mismatch(f"{change.name} {what} {len(places)} times")
        return places[0]

    def changed(self, changes):
        """The new text of each file that the changes touch. It writes nothing."""
        texts = {}
        edits = [(*self.locate(change), change.new) for change in changes]
        for file, start, end, new in sorted(edits, reverse=True):
            text = texts.get(file, self.texts[file])
            texts[file] = f"{text[:start]} {new} {text[end:]}"
        return texts
