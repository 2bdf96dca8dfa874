"""A verb's declaration, and Kaldi-style parsing of its command line."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import Field, dataclass, fields
from itertools import takewhile
from typing import Any

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import (
    KALDI_STANDARD_OPTIONS,
    Options,
    Settings,
    canonical,
    describe,
    flag,
    option,
    reject_unknown,
)

_SPACE = " \t\n\r\f\v"


@dataclass(frozen=True)
class CommonOptions(Options):
    overwrite: bool = option(False, "Let an output replace a recording that maskrecon did not write")


@dataclass(frozen=True)
class Command:
    """What a module of ``cli`` exposes as ``COMMAND``."""

    arguments: tuple[str, ...]
    """The positional arguments. One may end in "..." (one or more), or the last in "?" (optional)."""
    options: tuple[type[Options], ...]
    example: str
    run: Callable[[Settings, list[str]], int | None]
    """It may return an exit status, once it has logged what failed."""
    more_options: Callable[[], Iterable[tuple[str, type[Options]]]] = tuple
    """Further titled groups of options, whose modules are imported only when they are needed."""
    undeclared: tuple[str, ...] = ()
    """Options of Kaldi's programs that this verb takes without declaring them, in a config or as flags."""


def asks_for_help(words: Sequence[str]) -> bool:
    """As in Kaldi, ``--help`` counts anywhere before ``--``, in any case and with any value."""
    before = takewhile(lambda word: word != "--", words)
    return any(word == "-h" or word.partition("=")[0].lower() == "--help" for word in before)


def parse(command: Command, words: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """Split a command line into settings and positional arguments. Flags override ``--config`` files."""
    also_valid = ("config", *command.undeclared)
    configs: list[str] = []
    flags: dict[str, Any] = {}
    options, arguments = _split(words)
    for word in options:
        name, equals, value = word.partition("=")
        name = canonical(name)
        if name in KALDI_STANDARD_OPTIONS:
            continue
        if not equals and not _is_switch(command, name):
            _reject_unknown(command, [name], also_valid)
            raise MaskreconError(f"{flag(name)} needs a value: write {flag(name)}=VALUE")
        if name == "config":
            configs.append(value.strip(_SPACE))
        else:
            flags[name] = value.strip(_SPACE) if equals else True
    _reject_unknown(command, list(flags), also_valid)
    _check_count(command, arguments)
    for name in command.undeclared:
        if name.startswith("write_") and flags.get(name) and _declaration(command, name) is None:
            log.warning(f"{flag(name)} is ignored, since this command has no such output")
    return {**_read_configs(command, configs), **flags}, arguments


def usage(verb: str, summary: str, command: Command) -> str:
    import textwrap

    lines = [summary + ".", "", f"Usage: maskrecon {verb} [options] {_synopsis(command)}"]
    lines += [f" e.g.: maskrecon {verb} {command.example}", "", "Options:"]

    def add(name: str, text: str) -> None:
        lines.extend(textwrap.wrap(f"  {flag(name):<26} {text}", 110, subsequent_indent=" " * 29))

    add("config", "A Kaldi .conf or a .yaml file of options; may repeat, and yields to flags")
    own: tuple[type[Options], ...] = (*command.options, CommonOptions)
    for title, group in [*(("", group) for group in own), *command.more_options()]:
        if title and group.names():
            lines += ["", title + ":"]
        for declared in fields(group):
            add(declared.name, describe(declared))
    return "\n".join(lines)


def _split(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Options and positional arguments. The first ``--`` is dropped, and no word after it is an option."""
    end = words.index("--") if "--" in words else len(words)
    options = list(takewhile(lambda word: word.startswith("--"), words[:end]))
    arguments = words[len(options) : end]
    for word in arguments:
        if word.startswith("--"):
            raise MaskreconError(f"{word} follows a positional argument: put options first")
    return options, [*arguments, *words[end + 1 :]]


def _read_configs(command: Command, paths: Sequence[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for path in paths:
        from kaldi_maskrecon.formats.config import read_config

        read = read_config(path)
        with concerning(path):
            _reject_unknown(command, list(read), command.undeclared)
        settings.update(read)
    return settings


def _groups(command: Command) -> Iterator[type[Options]]:
    yield from (*command.options, CommonOptions)
    yield from (group for _, group in command.more_options())


def _reject_unknown(command: Command, given: Sequence[str], also_valid: Sequence[str]) -> None:
    valid = set(also_valid)
    for group in _groups(command):
        valid.update(group.names())
        if valid.issuperset(given):
            return
    reject_unknown(given, valid)


def _declaration(command: Command, name: str) -> Field[Any] | None:
    return next((f for group in _groups(command) for f in fields(group) if f.name == name), None)


def _is_switch(command: Command, name: str) -> bool:
    declared = _declaration(command, name)
    return name in command.undeclared if declared is None else isinstance(declared.default, bool)


def _synopsis(command: Command) -> str:
    def shown(name: str) -> str:
        if name.endswith("?"):
            return f"[<{name[:-1]}>]"
        return f"<{name[:-3]}>..." if name.endswith("...") else f"<{name}>"

    return " ".join(map(shown, command.arguments))


def _check_count(command: Command, arguments: Sequence[str]) -> None:
    expected, last = len(command.arguments), command.arguments[-1]
    too_few = len(arguments) < expected - last.endswith("?")
    too_many = len(arguments) > expected and not any(name.endswith("...") for name in command.arguments)
    if too_few or too_many:
        raise MaskreconError(f"expected {_synopsis(command)} but got {len(arguments)} arguments; see --help")
