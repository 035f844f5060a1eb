"""Commands whose flags come from classes of options."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from sparkdense.cli.outcome import CURRENT
from sparkdense.cli.settings import Settings, merge_settings
from sparkdense.options import OptionField, Options, flag, option_fields


def fields_of(*groups: type[Options]) -> list[OptionField]:
    """The options of several classes, each with its default at the end of its help."""
    return [
        field._replace(help=field.help + default_text(field))
        for group in groups
        for field in option_fields(group)
    ]


def default_text(field: OptionField) -> str:
    """Such as " [default: 3]"; empty if there is nothing to say."""
    is_silent = field.default is None or field.default is False
    return "" if is_silent else f" [default: {field.default}]"


def job_command(
    fields: Iterable[OptionField], inputs_help: str | None
) -> Callable[[Callable[[Settings], None]], Callable[..., None]]:
    """Make a command with these flags, `--conf`, `--config`, and inputs if they have a help."""
    by_name: dict[str, OptionField] = {}
    for field in fields:
        by_name.setdefault(field.name, field)

    def decorate(function: Callable[[Settings], None]) -> Callable[..., None]:
        def command(conf: list[str] | None, config: str | None, **flags: Any) -> None:
            settings = merge_settings(flags.pop("inputs", None) or [], flags, conf or [], config)
            CURRENT.get().as_json = settings.values.get("json") is True
            function(settings)

        conf = typer.Option("--conf", metavar="KEY=VALUE", help="A Spark setting; may be repeated.")
        config = typer.Option(
            "--config", metavar="FILE", help="A TOML job file; flags override it."
        )
        parameters = [
            *map(_flag_parameter, by_name.values()),
            _parameter("conf", list[str], conf),
            _parameter("config", str, config),
        ]
        if inputs_help:
            inputs = typer.Argument(metavar="INPUT...", help=inputs_help, show_default=False)
            parameters.insert(0, _parameter("inputs", list[str], inputs))
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        command.__doc__ = function.__doc__
        return command

    return decorate


def _flag_parameter(field: OptionField) -> inspect.Parameter:
    name = flag(field.name)
    if field.value_type is bool:
        name += f"/--no-{name[2:]}"
    metavar = "|".join(field.choices) or None
    about = typer.Option(name, metavar=metavar, help=field.help, show_default=False)
    return _parameter(field.name, field.value_type, about)


def _parameter(name: str, value_type: Any, about: object) -> inspect.Parameter:
    annotation = Annotated[value_type | None, about]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
