"""Reads a crate's tree of modules, and finds which module names an item of which.

It reads tokens and infers no types, so it cannot see a method whose `impl` stands in another file.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

TOKEN = re.compile(
    r"""(?P<skip> \s+ | //[^\n]* )
      | (?P<comment> /\* )
      | (?P<literal> [bc]?r(?P<hashes>\#*)".*?"(?P=hashes) | [bc]?"(?:\\.|[^"\\])*" | b?'(?:\\.[^']*|[^'\\])' )
      | (?P<code> '\w+ | (?:r\#)?\w+ | :: | \.\. | . )""",
    re.VERBOSE | re.DOTALL,
)
COMMENT_MARK = re.compile(r"/\*|\*/")
DEFINING_WORDS = {"const", "enum", "fn", "static", "struct", "trait", "type", "union"}

ItemPath = tuple[str, ...]


@dataclass
class Token:
    """A word, a mark, or an opening bracket with all that it encloses."""

    text: str
    line: int
    inside: list[Token] = field(default_factory=list)


@dataclass(frozen=True)
class Mention:
    path: ItemPath
    line: int
    is_reexport: bool = False


@dataclass(eq=False)
class Module:
    name: str
    file: Path
    parent: Module | None
    children: dict[str, Module] = field(default_factory=dict)
    items: set[str] = field(default_factory=set)
    macros: set[str] = field(default_factory=set)
    imports: dict[str, ItemPath] = field(default_factory=dict)
    globs: list[ItemPath] = field(default_factory=list)
    mentions: list[Mention] = field(default_factory=list)

    def lineage(self) -> list[Module]:
        """From the crate's root down to this module."""
        return [*self.parent.lineage(), self] if self.parent else [self]

    def tree(self) -> Iterator[Module]:
        yield self
        for child in self.children.values():
            yield from child.tree()


def tokenize(source: str) -> list[Token]:
    """Comments are dropped, and a string or character is reduced to its quote."""
    open_groups: list[list[Token]] = [[]]
    position = 0
    line = 1
    while match := TOKEN.match(source, position):
        end = end_of_comment(source, position) if match["comment"] else match.end()
        text = '"' if match["literal"] else match["code"]
        if text in (")", "]", "}"):
            open_groups.pop()
        elif text:
            token = Token(text.removeprefix("r#"), line)
            open_groups[-1].append(token)
            if text in ("(", "[", "{"):
                open_groups.append(token.inside)
        line += source.count("\n", position, end)
        position = end
    return open_groups[0]


def end_of_comment(source: str, start: int) -> int:
    depth = 0
    for mark in COMMENT_MARK.finditer(source, start):
        depth += 1 if mark[0] == "/*" else -1
        if depth == 0:
            return mark.end()
    return len(source)


def text_at(tokens: list[Token], index: int) -> str:
    return tokens[index].text if 0 <= index < len(tokens) else ""


def is_for_tests(attribute: list[Token]) -> bool:
    """Whether an attribute, or a condition within one, holds in tests alone."""
    if text_at(attribute, 0) in ("cfg", "all") and text_at(attribute, 1) == "(":
        return any(is_for_tests(condition) for condition in split_at_commas(attribute[1].inside))
    return [token.text for token in attribute] == ["test"]


def split_at_commas(tokens: list[Token]) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    for token in tokens:
        if token.text == ",":
            parts.append([])
        else:
            parts[-1].append(token)
    return [part for part in parts if part]


def without_tests(tokens: list[Token]) -> list[Token]:
    kept: list[Token] = []
    index = 0
    while index < len(tokens):
        token = tokens[index]
        if token.text == "#" and text_at(tokens, index + 1) == "[" and is_for_tests(tokens[index + 1].inside):
            index = end_of_item(tokens, index + 2)
        else:
            kept.append(Token(token.text, token.line, without_tests(token.inside)))
            index += 1
    return kept


def end_of_item(tokens: list[Token], start: int) -> int:
    # A comma ends a field or a variant, but not an item, which may have one among its generic parameters.
    ends = {";", "{", ","}
    for index in range(start, len(tokens)):
        if tokens[index].text in DEFINING_WORDS | {"impl", "let"}:
            ends.discard(",")
        if tokens[index].text in ends:
            return index + 1
    return len(tokens)


def read_crate(root_file: Path) -> Module:
    root = Module("crate", root_file, None)
    read_file(root, root_file.parent)
    return root


def read_file(module: Module, folder: Path) -> None:
    read_body(module, without_tests(tokenize(module.file.read_text(encoding="utf-8"))), folder)


def read_body(module: Module, tokens: list[Token], folder: Path) -> None:
    """`folder` holds the files of the module's children."""
    code: list[Token] = []
    index = 0
    while index < len(tokens):
        word = tokens[index].text
        name = text_at(tokens, index + 1)
        if word == "mod":
            read_child(module, name, tokens[index + 2], folder)
            index += 3
            continue
        if word in DEFINING_WORDS:
            module.items.add(name)
        elif word == "macro_rules":
            module.macros.add(text_at(tokens, index + 2))
        code.append(tokens[index])
        index += 1
    read_code(module, code)


def read_child(parent: Module, name: str, body: Token, folder: Path) -> None:
    child = parent.children[name] = Module(name, parent.file, parent)
    if body.text == "{":
        read_body(child, body.inside, folder / name)
    else:
        plain_file = folder / f"{name}.rs"
        child.file = plain_file if plain_file.exists() else folder / name / "mod.rs"
        read_file(child, folder / name)


def read_code(module: Module, tokens: list[Token]) -> None:
    index = 0
    while index < len(tokens):
        token = tokens[index]
        before = text_at(tokens, index - 1)
        if token.text == "use" and text_at(tokens, index + 1) != "<":
            end = next(k for k in range(index, len(tokens)) if tokens[k].text == ";")
            is_reexport = before == "pub" or (before == "(" and text_at(tokens, index - 2) == "pub")
            read_use(module, (), tokens[index + 1 : end], is_reexport)
            index = end
        elif token.text.isidentifier() and before not in (".", "::", "fn"):
            path = [token.text]
            while text_at(tokens, index + 1) == "::" and text_at(tokens, index + 2).isidentifier():
                index += 2
                path.append(tokens[index].text)
            after = text_at(tokens, index + 1)
            if after == "!" and len(path) == 1:
                module.mentions.append(Mention((f"{token.text}!",), token.line))
            # A lone name in lower case is a variable or a field, unless it is called.
            if len(path) > 1 or token.text[0].isupper() or after in ("(", "!", "::"):
                module.mentions.append(Mention(tuple(path), token.line))
        elif before != "pub":
            read_code(module, token.inside)
        index += 1


def read_use(module: Module, prefix: ItemPath, tokens: list[Token], is_reexport: bool) -> None:
    words = [token.text for token in tokens if token.text != "::"]
    alias = None
    if "as" in words:
        alias = words[-1]
        words = words[:-2]
    if words[-1] == "{":
        for branch in split_at_commas(tokens[-1].inside):
            read_use(module, (*prefix, *words[:-1]), branch, is_reexport)
        return
    path = (*prefix, *(words[:-1] if words[-1] in ("self", "*") else words))
    if words[-1] == "*":
        module.globs.append(path)
    else:
        module.imports[alias or path[-1]] = path
    module.mentions.append(Mention(path, tokens[-1].line, is_reexport))


@dataclass(frozen=True)
class Target:
    """A module itself, or some item that it defines."""

    module: Module
    is_item: bool


def resolve(
    start: Module, path: ItemPath, asked: frozenset[tuple[Module, str]] = frozenset()
) -> Target | None:
    """What a path names when it is written in `start`, or None for what lies outside the crate."""
    if path[0].endswith("!"):
        # A macro is in scope below its definition, without an import.
        owners = [module for module in start.lineage() if path[0][:-1] in module.macros]
        return Target(owners[-1], True) if owners else None
    target = Target(start, False)
    for index, name in enumerate(path):
        module = target.module
        if target.is_item:
            break
        if name in ("crate", "super", "self"):
            keywords = {"crate": module.lineage()[0], "super": module.parent or module, "self": module}
            target = Target(keywords[name], False)
        elif found := look_up(module, name, index + 1 < len(path), asked):
            target = found
        elif index == 0 or name in module.imports or module.globs:
            return None
        else:
            # A macro has written the item.
            target = Target(module, True)
    return target


def look_up(
    module: Module, name: str, is_prefix: bool, asked: frozenset[tuple[Module, str]]
) -> Target | None:
    """A module and a function may share a name; `is_prefix` says that `::` follows, which means the module."""
    child = Target(module.children[name], False) if name in module.children else None
    if child and is_prefix:
        return child
    if name in module.items or name in module.macros:
        return Target(module, True)
    if (module, name) in asked:
        return child
    asked |= {(module, name)}
    if name in module.imports:
        return resolve(module, module.imports[name], asked)
    sources = (resolve(module, glob, asked) for glob in module.globs)
    found = (
        look_up(source.module, name, is_prefix, asked) for source in sources if source and not source.is_item
    )
    return child or next(filter(None, found), None)
