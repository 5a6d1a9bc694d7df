"""Options that commands share are the fields of a dataclass, which a command takes as one parameter."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

import typer

from opsep.cli.streams import piped


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as typer needs it: a leading dataclass parameter gives way to that class's fields."""
    own = list(inspect.signature(command, eval_str=True).parameters.values())
    if not (own and dataclasses.is_dataclass(own[0].annotation)):
        return command
    group: Any = own.pop(0).annotation
    shared = inspect.signature(group).parameters

    @functools.wraps(command)
    def run(context: typer.Context, **values: Any) -> None:
        options = group(**{name: values.pop(name) for name in shared})
        options.command = command.__name__
        options.defaults = {p.name: p.default for p in own}
        options.given = {name: value for name, value in values.items() if _was_given(context, name)}
        with piped(options):
            command(options, **values)
        if options.exit_status:  # only now, when a pipe has had its traces
            raise typer.Exit(options.exit_status)

    # Help lists what is required, then the command's own options, the class's, and those it inherits.
    common = sorted(shared.values(), key=lambda p: p.name not in inspect.get_annotations(group))
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *common)]
    parameters.sort(key=lambda p: p.default is not p.empty)
    parameters.insert(0, inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    del run.__wrapped__
    return run


def _was_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"
