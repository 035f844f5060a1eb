"""The Python interface: DataFrames in, DataFrames out, in the caller's Spark session."""

import functools
import os
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from sparkdense.engine.run import Sizing
from sparkdense.engine.session import Spark
from sparkdense.formats import InputOptions
from sparkdense.formats.tables.frames import open_frame
from sparkdense.graph.edge_source import Kind
from sparkdense.methods.base import MethodOptions
from sparkdense.methods.cosine import Cosine
from sparkdense.pipeline.extraction import GraphOptions, find_communities
from sparkdense.pipeline.running import temporary_run
from sparkdense.results.publishing import Destination
from sparkdense.results.store import Output


class Result:
    """What `extract` found. It is complete, and no longer depends on the input."""

    def __init__(self, output: Output, session: SparkSession) -> None:
        self._output = output
        self._session = session

    @functools.cached_property
    def communities(self) -> DataFrame:
        """`community`, `size`, `edges`, `density`, `left_size`, `right_size`."""
        return self._session.createDataFrame(self._output.tables["communities"])

    @functools.cached_property
    def members(self) -> DataFrame:
        """`community`, `vertex`, `name`, `role`, `score`."""
        return self._session.createDataFrame(self._output.tables["members"])

    @property
    def record(self) -> dict[str, Any]:
        """The content of `run.json`: options, counts, notes and approximations."""
        return self._output.record

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Publish the result as the command line does, to a path or any URI that Spark reaches."""
        out = Spark(session=self._session).locate(path)
        with Destination(out, overwrite).claimed() as destination:
            destination.write(self._output)


def extract(
    edges: Any,
    method: MethodOptions | None = None,
    *,
    kind: Kind | None = None,
    src: str | None = None,
    dst: str | None = None,
    weight: str | None = None,
    names: DataFrame | None = None,
    drop_internal_links: bool = False,
    **sizing: float,
) -> Result:
    """Find the dense subgraphs of `edges`, a DataFrame or a GraphFrame.

    `method` is one method's options, `Cosine()` by default. `src`, `dst` and `weight` name columns,
    which are otherwise found by their usual names. `names` has ids in its first column and labels
    in its second. The other keywords, with `block_size`, `max_wedges`, `driver_edges` and
    `driver_gb`, are as the flags. The session's settings and cache are left as they were.
    """
    source = open_frame(edges, InputOptions(src=src, dst=dst, weight=weight), names)
    graph_options = GraphOptions(kind=kind, drop_internal_links=drop_internal_links)
    session = source.frame.sparkSession
    with temporary_run(Spark(session=session), Sizing(**sizing)) as run:  # type: ignore[arg-type]
        output = find_communities(run, source, method or Cosine(), graph_options)
    return Result(output, session)
