"""Several flags that a command takes together, or receives as one object."""

import functools
from collections.abc import Callable
from typing import Any

Command = Callable[..., Any]
Options = Callable[[Command], Command]
Flags = dict[str, Any]


def combined(*options: Options) -> Options:
    return lambda command: functools.reduce(lambda inner, option: option(inner), reversed(options), command)


def gathered(name: str, build: Callable[[Flags], object], *options: Options) -> Options:
    """`build` takes these options' values out of the flags, and the command receives what it gives as `name`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathering(**flags: Any) -> Any:
            flags[name] = build(flags)
            return command(**flags)

        return combined(*options)(gathering)

    return decorate


def take(flags: Flags, prefix: str) -> Flags:
    """Take out those whose names begin so, and give them by the rest of their names."""
    return {name.removeprefix(prefix): flags.pop(name) for name in list(flags) if name.startswith(prefix)}
