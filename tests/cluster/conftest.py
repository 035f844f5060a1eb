import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.cluster import ROOT


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    """An unpacked copy of what `make cluster` packs."""
    archive, folder = ROOT / "dist/environment.tar.gz", tmp_path_factory.mktemp("environment")
    assert archive.exists(), "run `make cluster` first"
    subprocess.run(["tar", "-xf", archive, "-C", folder], check=True)
    return folder


@pytest.fixture
def graph(cli, tmp_path):
    cli("generate", "web", "--edges", 40_000, "--out", tmp_path / "graph")
    return tmp_path / "graph"


@pytest.fixture
def crawl_of_night(graph, tmp_path):
    """Edges and names. Each night loses some edges, and numbers the same hosts anew."""
    edges = pq.read_table(graph / "edges")
    src, dst = (edges[end].to_numpy() for end in ("src", "dst"))

    def write(night):
        folder, shift, kept = tmp_path / f"night-{night}", 7 * night, slice(40 * night, None)
        hosts = range(max(src.max(), dst.max()) + 1)
        names = {"id": [n + shift for n in hosts], "name": [f"host{n}.org" for n in hosts]}
        tables = {"edges": {"src": src[kept] + shift, "dst": dst[kept] + shift}, "vertices": names}
        for name, columns in tables.items():
            (folder / name).mkdir(parents=True)
            (folder / name / "_SUCCESS").touch()
            pq.write_table(pa.table(columns), folder / name / "part-0.parquet")
        return folder

    return write
