"""What all the readers of files share."""

import abc
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from sparkdense.engine.operations import Shards
from sparkdense.engine.run import Run
from sparkdense.errors import InputError
from sparkdense.formats.delimited.rows import BadRows, excerpt
from sparkdense.formats.files.paths import InputFile
from sparkdense.formats.files.text import TextFile
from sparkdense.formats.options import NONE, InputOptions
from sparkdense.formats.tables.names import NameTable
from sparkdense.graph.edge_source import Chunk, ChunkEncoder, EdgeBatch, EdgeSource, names_by_id


class FileSource(EdgeSource):
    """Edges in files. Labels come from `--names` if it is given, and else from the files."""

    def __init__(self, files: Sequence[InputFile], options: InputOptions) -> None:
        self.files, self.options = list(files), options
        self._name_table: NameTable | None = None
        self.depend_on(files)

    def depend_on(self, files: Sequence[InputFile]) -> None:
        """Count the files among those whose change makes this another input."""
        self.locations += tuple(map(str, files))
        self.identity += tuple(f"{file} {file.size} {file.modified}" for file in files)

    def note(self, *notes: str) -> None:
        """Tell the user, once."""
        self.notes = tuple(dict.fromkeys([*self.notes, *notes]))

    def use_names(self, table: NameTable) -> None:
        """Take the labels from `table`."""
        self._name_table = table
        self.depend_on(table.files)
        self.description += f"; {table}"
        self.note(*table.notes)

    def names(self, run: Run, ids: pa.Array, side: int) -> pa.Array | None:
        if self._name_table is None:
            labels = self.own_labels()
            return labels and names_by_id(ids, *labels)
        names = self._name_table.look_up(ids, side)
        self.note(*self._name_table.notes)
        return names

    def own_labels(self) -> tuple[pa.Array, pa.Array] | None:
        """Ids and their labels, if the format has any."""
        return None

    def require_two_sides(self, encode: ChunkEncoder) -> None:
        """For a bipartite file in which each side has its own numbering."""
        if self.declared_kind == "bipartite" and encode.kind != "bipartite":
            raise InputError(
                f"{self.files[0]} numbers its two sides separately, so --kind {encode.kind} would "
                "join vertices that are different. Use --kind bipartite."
            )


def with_text_ids(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Ids from text are reported as text, though readers pass on plain numbers as integers."""
    return (chunk | {"id_type": pa.nulls(0, pa.string())} for chunk in chunks)


class StreamedSource(FileSource):
    """One file that can only be read from its start, which the driver does a block at a time."""

    def __init__(self, file: InputFile, options: InputOptions) -> None:
        super().__init__([file], options)
        self.file = file
        if options.src or options.dst:
            raise InputError(f"{file} is not a table, so it has no columns for --src and --dst.")

    def read(self, run: Run, encode: ChunkEncoder) -> Shards[Chunk]:
        return run.engine.upload(with_text_ids(encode(self.batches(encode))))

    @abc.abstractmethod
    def batches(self, encode: ChunkEncoder) -> Iterator[EdgeBatch]:
        """All the records, with what `encode` needs of them."""


class StreamedText(StreamedSource):
    """A streamed format that is text."""

    def __init__(self, file: InputFile, text: TextFile, options: InputOptions) -> None:
        super().__init__(file, options)
        self.text = text
        self.bad_rows = BadRows(str(file), options.skip_bad_rows)
        self.note(*text.decoder.notes())

    def read(self, run: Run, encode: ChunkEncoder) -> Shards[Chunk]:
        chunks = super().read(run, encode)
        self.note(*self.text.decoder.notes())
        return chunks

    def reads_weights(self, encode: ChunkEncoder) -> bool:
        """Whether the method wants the file's weights, and the user has not turned them off."""
        return encode.weighted and self.options.weight != NONE

    def refuse_weight_name(self) -> None:
        """For a format whose weights have no name."""
        if self.options.weight not in (None, NONE, "weight"):
            raise InputError(
                f"--weight {self.options.weight}: {self.file} has no named columns. Leave the flag "
                f"out to use the file's own weights, or give --weight {NONE}."
            )

    def malformed(self, line: int, text: str, problem: str) -> InputError:
        """The refusal of a line without which the rest cannot be read."""
        return InputError(f"{self.file}, line {line}: {excerpt(text.strip())} {problem}.")

    def truncated(self, evidence: str) -> InputError:
        """The refusal of a file that ends too soon."""
        return InputError(f"{self.file} is truncated: {evidence}. Fetch or export it again.")
