"""The flags of `extract`, all methods' among them, and one method's options from them."""

import collections

from sparkdense.cli.flags import default_text, fields_of
from sparkdense.cli.outcome import OutcomeOptions
from sparkdense.cli.settings import Settings
from sparkdense.cli.spark_job import SparkOptions
from sparkdense.engine.run import Sizing
from sparkdense.errors import InputError
from sparkdense.formats import InputOptions
from sparkdense.methods.base import MethodOptions
from sparkdense.methods.registry import METHODS
from sparkdense.options import OptionField, flag, option_fields
from sparkdense.pipeline.extract_job import SeriesOptions
from sparkdense.pipeline.extraction import GraphOptions
from sparkdense.pipeline.running import OutputOptions

DEFAULT_METHOD = "cosine"


def _by_name() -> dict[str, dict[str, OptionField]]:
    """For each option, the methods that have it."""
    found: dict[str, dict[str, OptionField]] = collections.defaultdict(dict)
    for method in METHODS.values():
        for field in option_fields(method.options):
            found[field.name][method.name] = field
    return found


def extract_sections() -> dict[str, list[OptionField]]:
    """Every flag of `extract`, by the headings of its help."""
    return {
        "Input": fields_of(InputOptions, GraphOptions),
        "Method": _method_fields(),
        "Output": fields_of(OutputOptions),
        "Scheduling": fields_of(SeriesOptions, OutcomeOptions),
        "Spark and sizes": fields_of(SparkOptions, Sizing),
    }


def extract_fields() -> list[OptionField]:
    """Every flag of `extract`."""
    return [field for fields in extract_sections().values() for field in fields]


def _method_fields() -> list[OptionField]:
    """`--method`, and each method's options with a help that says whose they are."""
    about = f"The method. [default: {DEFAULT_METHOD}]"
    fields = [OptionField("method", str, tuple(METHODS), True, None, about, {})]
    for owners in _by_name().values():
        helps = collections.defaultdict(list)
        for method, field in owners.items():
            helps[field.help + default_text(field)].append(method)
        about = " ".join(
            text if len(methods) == len(METHODS) else f"({', '.join(methods)}) {text}"
            for text, methods in helps.items()
        )
        choices = dict.fromkeys(choice for each in owners.values() for choice in each.choices)
        fields.append(field._replace(help=about, choices=tuple(choices)))
    return fields


def method_options(settings: Settings) -> MethodOptions:
    """The chosen method's options. One of another method is an error, not ignored."""
    name = settings.values.get("method", DEFAULT_METHOD)
    if name not in list(METHODS):
        raise InputError(f"--method must be one of {', '.join(METHODS)}, not {name!r}.")
    for option, owners in _by_name().items():
        if option in settings.values and name not in owners:
            raise InputError(
                f"{flag(option)} is an option of --method {' and '.join(owners)}, not of {name}."
            )
    return settings.build(METHODS[name].options)
