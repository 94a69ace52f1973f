"""Spell the library's advice as the command's flags."""

import re

from ..fitting.option_table import OPTIONS, Shell

_SHELLS = {name: option.shell for name, option in OPTIONS.items() if option.shell}
_MENTION = re.compile(
    rf"""
    (?<![\w'/.-])                      # not inside a path or a column's name
    (?P<name>{"|".join(_SHELLS)}) \b
    (?! [/'] | \.\w )                  # nor at the start of one
    (?! \ \(-- )                       # nor with its flag beside it already
    (?P<equals> =
        (?: (?P<constant>True|False|None) | \[? ["'] (?P<text>[^"']*) ["'] \]? )?
    )?
    """,
    re.VERBOSE,
)
_PYTHON_ALONE = re.compile(r"\b(fit\.(plot|model|groups)|find_transits)")
_CALLS = {
    "fit.table(fit.sample())": "--sample",
    "fit.sample()": "--sample",
    "compare_processes": "--compare",
    "120 * u.s": "120s",
    "fit_population": "astro-iar population",
}


def with_flags(message: str) -> str:
    """Spell each option in a message as its flag, and mark what only Python can do."""
    for call, flag in _CALLS.items():
        message = message.replace(call, flag)
    return _PYTHON_ALONE.sub(r"Python's \1", _MENTION.sub(_as_flag, message))


def _as_flag(mention: re.Match[str]) -> str:
    shell = _SHELLS[mention["name"]]
    flag = shell.flags[0]
    if mention["constant"]:
        return _giving(shell, mention["constant"]) or mention[0]
    if mention["text"] is not None:
        return f"{flag} {mention['text']}"
    if mention["equals"] and mention.string[mention.end() :].startswith("np."):
        return f"Python's {mention[0]}"
    # Without an equals sign, a name such as "band" or "jitter" is a word of the sentence.
    return flag if mention["equals"] or "_" in mention["name"] else mention[0]


def _giving(shell: Shell, constant: str) -> str | None:
    """Return what to type for True, False or None, if the command can give that."""
    if shell.const is not None and repr(shell.const) == constant:
        return shell.flags[0]
    words = (word for word, value in shell.words.items() if repr(value) == constant)
    return next((f"{shell.flags[0]} {word}" for word in words), None)
