"""`sparkdense cut`."""

from typing import Annotated

import typer

from sparkdense.cli.outcome import CURRENT
from sparkdense.cli.summary import print_result
from sparkdense.pipeline.cut_job import cut_job


def command(
    run: Annotated[str, typer.Argument(help="A result of `cosine` or `transition`.")],
    out: Annotated[str, typer.Option(help="The folder to write.")],
    min_density: Annotated[float | None, typer.Option(help="The new lowest density.")] = None,
    min_size: Annotated[int | None, typer.Option(help="The new smallest size.")] = None,
    min_significance: Annotated[
        float | None, typer.Option(help="The new lowest significance; above 0 is more than chance.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Extract again at another density, without Spark."""
    output = cut_job(run, out, min_density, min_size, overwrite, min_significance)
    CURRENT.get().succeed(f"Written to {out}", out, output.record)
    if not json:
        print_result(output)
        print(f"\nWritten to {out}")
