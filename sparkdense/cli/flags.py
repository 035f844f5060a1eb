"""Commands whose flags come from classes of options."""

import inspect
from collections.abc import Callable, Iterable, Mapping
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
    fields: Iterable[OptionField] | Mapping[str, Iterable[OptionField]],
    inputs_help: str | None,
    takes_run: bool = False,
) -> Callable[[Callable[[Settings], None]], Callable[..., None]]:
    """Make a command with these flags, `--conf`, `--config`, and inputs if they have a help.

    The flags may be given by the headings under which `--help` lists them. With `takes_run`
    there is only one input, a result.
    """
    sections = fields.items() if isinstance(fields, Mapping) else [("Options", fields)]
    by_name: dict[str, inspect.Parameter] = {}
    for heading, own in sections:
        for field in own:
            by_name.setdefault(field.name, _flag_parameter(field, heading))

    def decorate(function: Callable[[Settings], None]) -> Callable[..., None]:
        def command(conf: list[str] | None, config: str | None, **flags: Any) -> None:
            given = flags.pop("inputs", None) or []
            inputs = [given] if isinstance(given, str) else given
            settings = merge_settings(inputs, flags, conf or [], config)
            CURRENT.get().as_json = settings.values.get("json") is True
            function(settings)

        conf = typer.Option("--conf", metavar="KEY=VALUE", help="A Spark setting; may be repeated.")
        config = typer.Option(
            "--config", metavar="FILE", help="A TOML job file; flags override it."
        )
        parameters = [
            *by_name.values(),
            _parameter("conf", list[str], conf),
            _parameter("config", str, config),
        ]
        if inputs_help:
            inputs = typer.Argument(
                metavar="RUN" if takes_run else "INPUT", help=inputs_help, show_default=False
            )
            parameters.insert(0, _parameter("inputs", str if takes_run else list[str], inputs))
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        command.__doc__ = function.__doc__
        return command

    return decorate


def _flag_parameter(field: OptionField, heading: str) -> inspect.Parameter:
    name = flag(field.name)
    if field.value_type is bool:
        name += f"/--no-{name[2:]}"
    metavar = "|".join(field.choices) or None
    about = typer.Option(
        name, metavar=metavar, help=field.help, show_default=False, rich_help_panel=heading
    )
    return _parameter(field.name, field.value_type, about)


def _parameter(name: str, value_type: Any, about: object) -> inspect.Parameter:
    annotation = Annotated[value_type | None, about]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
