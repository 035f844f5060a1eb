"""Pages per second of `crawl`, beside bare FastWARC on the same files.

The input is the real archives of the data folder, repeated. In each copy the `www` hosts get
another name, so that their links are not merged with those of another copy or found in a cache.

    python -m benchmarks.crawl [COPIES]
"""

import gzip
import json
import re
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path

from fastwarc.warc import ArchiveIterator, WarcRecordType
from selectolax.lexbor import LexborHTMLParser

from benchmarks.measuring import DATA, WORK, print_table, sparkdense
from sparkdense.machine import available_cores

ARCHIVES = ("aut-example.warc.gz", "iana.warc.gz", "whirlwind.warc.gz")
FILES = 8


def html_records() -> list[bytes]:
    """Only pages, as in Common Crawl: images would flatter the rate's ratio to the library's."""
    records = []
    for name in ARCHIVES:
        with open(DATA / "web" / name, "rb") as file:
            for record in ArchiveIterator(file, WarcRecordType.response, parse_http=False):
                content = record.reader.read()
                if re.match(
                    rb"(?is)HTTP/\S+ 200(?:(?!\r\n\r\n).)*content-type: *text/html", content
                ):
                    url = record.headers["WARC-Target-URI"].encode()
                    head = b"WARC/1.0\r\nWARC-Type: response\r\nWARC-Target-URI: %s\r\n" % url
                    head += b"Content-Type: application/http; msgtype=response\r\n"
                    records.append(head + b"Content-Length: %d\r\n\r\n%s" % (len(content), content))
    return records


def write_input(folder: Path, copies: int) -> list[Path]:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    records, paths = html_records(), [folder / f"{number}.warc.gz" for number in range(FILES)]
    for copy in range(copies):
        with open(paths[copy % FILES], "ab") as file:
            for record in records:
                # Of the same length, so that Content-Length holds.
                renamed = record.replace(b"://www.", b"://%03x." % copy)
                file.write(gzip.compress(renamed + b"\r\n\r\n", 4))
    return paths[:copies]


def library_rate(paths: list[Path], use: Callable[[bytes], object]) -> tuple[int, float]:
    start, pages = time.perf_counter(), 0
    for path in paths:
        with open(path, "rb") as file:
            for record in ArchiveIterator(file, WarcRecordType.response, auto_decode="none"):
                use(record.reader.read())
                pages += 1
    return pages, time.perf_counter() - start


def tree_links(body: bytes) -> list[tuple[str | None, str]]:
    return [(node.attrs["href"], node.text()) for node in LexborHTMLParser(body).css("a[href]")]


def crawl_rate(folder: Path, *flags: str) -> tuple[int, float]:
    out = WORK / "crawl-graph"
    seconds = sparkdense("crawl", folder, "--out", out, "--overwrite", *flags).seconds
    return json.loads((out / "run.json").read_text())["input"]["pages"], seconds


def main(copies: int = 200) -> None:
    folder, cores = WORK / "crawl-input", available_cores()
    crawl_rate(write_input(folder, 1)[0], "--master", "none")  # compiles the kernels
    paths = write_input(folder, copies)
    rates = {
        "FastWARC, reading each body, 1 core": library_rate(paths, len),
        "FastWARC and Lexbor, listing raw links, 1 core": library_rate(paths, tree_links),
        "`crawl --master none`, 1 core": crawl_rate(folder, "--master", "none"),
        f"`crawl`, {cores} cores": crawl_rate(folder, "--master", "local[*]"),
        f"`crawl --keep-internal-links`, {cores} cores": crawl_rate(
            folder, "--master", "local[*]", "--keep-internal-links"
        ),
    }
    (pages, bare), *_ = rates.values()
    assert all(count == pages for count, _ in rates.values()), rates
    print(f"{pages:,} pages, {sum(path.stat().st_size for path in paths) / 1e6:,.0f} MB compressed")
    print_table(
        ["reader", "seconds", "pages per second", "share of FastWARC's rate"],
        (
            [name, f"{seconds:.1f}", f"{pages / seconds:,.0f}", f"{bare / seconds:.2f}"]
            for name, (_, seconds) in rates.items()
        ),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
