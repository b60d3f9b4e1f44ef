"""Quotes around the names and paths that a parser would change, as YAML makes 8 of 0010, and 2026.1 of 2026.10."""

import re
from collections.abc import Iterator
from contextlib import suppress

import yaml

from cjko.settings.keys import Kind
from cjko_sweep.settings.keys import CASES, kind_of, varied_key

_LIKE_A_NUMBER = re.compile(r"[-+.]?\d[\w.:+-]*")
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[^\[\]{},:\s][^\[\]{},:]*(?<!\s)""")
_FLAG = "tag:yaml.org,2002:bool"


def in_yaml(text: str) -> str:
    """A config file, in which paths, texts and all under `tables` will be read as they were typed."""
    ends = {node.end_mark.index: node.value for node in _changed(yaml.compose(text, yaml.SafeLoader), "", set())}
    for end, value in sorted(ends.items(), reverse=True):
        text = f'{text[: end - len(value)]}"{value}"{text[end:]}'
    return text


def in_collection(text: str) -> str:
    """Likewise for a list or a mapping on the command line. Its keys stay bare, as Hydra's grammar needs them."""

    def quoted(token: re.Match[str]) -> str:
        is_key = text[token.end() :].lstrip().startswith(":")
        return f'"{token[0]}"' if _would_change(token[0]) and not is_key else token[0]

    return _TOKEN.sub(quoted, text)


def _would_change(text: str) -> bool:
    for kind in (int, float):
        with suppress(ValueError):
            if str(kind(text)) == text:
                return False
    return bool(_LIKE_A_NUMBER.fullmatch(text))


def _changed(node: yaml.Node | None, key: str, seen: set[tuple[int, Kind]]) -> Iterator[yaml.ScalarNode]:
    """The bare values under this key that need quotes. With aliases, a node can be met many times."""
    kind = kind_of(varied_key(key))
    if node is None or (id(node), kind) in seen:
        return
    seen.add((id(node), kind))
    if isinstance(node, yaml.SequenceNode):
        for member in node.value:
            yield from _changed(member, "" if key == CASES else key, seen)
    elif isinstance(node, yaml.MappingNode):
        for name, member in node.value:
            if kind is Kind.MAPPING and _is_bare(name) and (_would_change(name.value) or name.tag == _FLAG):
                yield name
            yield from _changed(member, f"{key}.{name.value}".removeprefix("."), seen)
    elif isinstance(node, yaml.ScalarNode) and _is_bare(node):
        is_text = kind in (Kind.TEXT, Kind.PATH)
        if (is_text and node.tag == _FLAG) or ((is_text or kind is Kind.MAPPING) and _would_change(node.value)):
            yield node


def _is_bare(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style
