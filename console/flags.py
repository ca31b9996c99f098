"""Refusals name the commands' flags, which nobody can give in a request or a browser."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from slabwatch.schemas.errors import SlabwatchError

# Not one inside a quoted command.
_FLAG = re.compile(r"(?<= )--[a-z][a-z-]*(?=[^`]*(?:`[^`]*`[^`]*)*$)")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_BEFORE_ANOTHER_WAY = re.compile(r".+(?=, or | or, )")
_FOR_A_CLERK = {
    "--accept": "",
    "--date": "Give its date in the form when you upload it.",
    "--column": "If a column has an unusual heading, rename it.",
    "--cm": "Add a column CM.",
    "--tm": "Add a column TM.",
    "--client": "Add a column Client Code.",
    "--quantity": "Say in the column's heading which it is, such as Lots.",
}
_ANY_OTHER = "Whoever runs the watcher can settle this: its log says how."


@contextlib.contextmanager
def as_parameters(kind: Any) -> Iterator[None]:
    """A refusal that passes through this names the parameters of `kind`."""
    try:
        yield
    except SlabwatchError as error:
        names = {f"--{field.name.replace('_', '-')}": f"`{field.name}`" for field in msgspec.structs.fields(kind)}
        error.args = (_FLAG.sub(lambda flag: names.get(flag.group(), flag.group()), str(error)),)
        raise


def without_flags(refusal: str) -> str:
    """Its first sentence has the cause. Advice that needs a flag gives way to what can be done without one."""
    told = []
    for place, sentence in enumerate(_SENTENCE_END.split(refusal)):
        if (flag := _FLAG.search(sentence)) is None:
            told.append(sentence)
        elif usable := _BEFORE_ANOTHER_WAY.match(sentence, 0, flag.start()):
            told.append(f"{usable.group()}.")
        elif place == 0:
            told.append(_FLAG.sub(lambda named: f"the watcher's setting '{named.group().lstrip('-')}'", sentence))
        else:
            told += dict.fromkeys(_FOR_A_CLERK.get(each, _ANY_OTHER) for each in _FLAG.findall(sentence))
    return " ".join(filter(None, told))
