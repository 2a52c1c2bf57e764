"""Lets several commands share a block of options that is defined once.

Typer wants every option as an argument of the command's function. Here a block is a dataclass
whose fields are options, and a command takes it as one argument.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from inspect import Parameter
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` with each dataclass argument replaced by its fields, in their order.

    A keyword-only field goes to the end, so a new option shifts no released argument.
    """
    own = inspect.signature(command).parameters
    flat = [option for parameter in own.values() for option in _options(parameter)]
    signature = inspect.Signature(sorted(flat, key=lambda option: option.kind))

    @functools.wraps(command)
    def flattened(*args: Any, **kwargs: Any) -> None:
        given = signature.bind(*args, **kwargs)
        given.apply_defaults()
        command(**{name: _value(parameter, given.arguments) for name, parameter in own.items()})

    flattened.__signature__ = signature  # type: ignore[attr-defined]
    flattened.__annotations__ = {option.name: option.annotation for option in flat}
    return flattened


def _fields(parameter: Parameter) -> list[Parameter]:
    """Return the fields of an argument that is a group, and nothing for a single option."""
    group = parameter.annotation
    is_group = isinstance(group, type) and dataclasses.is_dataclass(group)
    return list(inspect.signature(group).parameters.values()) if is_group else []


def _options(parameter: Parameter) -> Iterator[Parameter]:
    if not (fields := _fields(parameter)):
        yield parameter
    for field in fields:
        yield from _options(field)


def _value(parameter: Parameter, given: dict[str, Any]) -> Any:
    if fields := _fields(parameter):
        return parameter.annotation(**{field.name: _value(field, given) for field in fields})
    return given[parameter.name]
