import gzip
import io
import random

import pyarrow as pa
import pytest

from sparkdense.crawl.links import LinkReader
from sparkdense.crawl.options import CrawlOptions
from tests.crawl.archives import members, read, record, response, summary


def page(number, links=20):
    draw = random.Random(number)
    anchors = "".join(f"<a href=/{draw.getrandbits(60)}>x</a>" for _ in range(links))
    return response(f"http://a.com/{number}", f"<title>{number}</title>{anchors}")


PAGES = [page(number) for number in range(5)]
MEMBERS = members(PAGES)


def titles_and_damage(parts):
    pages, archive = read(b"".join(parts))
    return "".join(page.outline.title for page in pages), archive.damaged


def with_length(content, change):
    length = content.split(b"Content-Length: ")[1].split()[0]
    return content.replace(length, change(int(length)), 1)


BAD_RECORDS = {
    "too short a length": with_length(PAGES[2], lambda length: b"%d" % (length - 99)),
    "too long a length": with_length(PAGES[2], lambda length: b"%d" % (length + 199)),
    "a length past the end": with_length(PAGES[2], lambda _: b"9" * 15),
    "an absurd length": with_length(PAGES[2], lambda _: b"%d" % (2**64 - 1)),
    "no length": with_length(PAGES[2], lambda _: b"x"),
    "no start": PAGES[2][3:],
    "cut": PAGES[2][:300],
    "no HTTP": record("http://a.com/", b"\0" * 50),
    "no address": response("", "<p>"),
    "corrupt body": response("http://a.com/", b"\x1f\x8b" + b"x" * 50, "Content-Encoding: gzip"),
    "no JSON": record("http://a.com/", b'{"Envelope": ', "metadata", "application/json"),
    "other JSON": summary("http://a.com/", {"Links": [1]}),
}


@pytest.mark.parametrize("pack", [list, members], ids=["plain", "gzip"])
@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("fault", BAD_RECORDS)
def test_a_damaged_record_costs_only_itself(fault, place, pack):
    records = [*PAGES[:place], BAD_RECORDS[fault], *PAGES[place + 1 :]]
    assert titles_and_damage(pack(records)) == ("01234".replace(str(place), ""), 1)


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("links", [20, 20_000])
def test_a_changed_byte_in_a_gzip_member_costs_only_its_record(place, links):
    (whole,) = members([page(place, links)])
    for offset in [0, 2, *range(10, len(whole), len(whole) // 15), len(whole) - 6]:
        changed = whole[:offset] + bytes([whole[offset] ^ 0x55]) + whole[offset + 1 :]
        parts = [*MEMBERS[:place], changed, *MEMBERS[place + 1 :]]
        assert titles_and_damage(parts) == ("01234".replace(str(place), ""), 1), offset


@pytest.mark.parametrize("parts", [PAGES, MEMBERS], ids=["plain", "gzip"])
def test_a_file_cut_anywhere_keeps_its_whole_records(parts):
    for length in range(1, len(parts[2]) - 4, 3):
        assert titles_and_damage([*parts[:2], parts[2][:length]]) == ("01", 1), length


@pytest.mark.parametrize("parts", [PAGES, MEMBERS], ids=["plain", "gzip"])
def test_junk_between_records_costs_no_record(parts):
    assert titles_and_damage([*parts[:2], b"junk", *parts[2:], b"junk"]) == ("01234", 2)


def test_each_damaged_record_of_a_run_is_counted():
    parts = [MEMBERS[0], *(member[:-8] + bytes(8) for member in MEMBERS[1:4]), MEMBERS[4]]
    assert titles_and_damage(parts) == ("04", 3)


@pytest.mark.parametrize("codec", ["gzip", "zstd", "lz4"])
def test_a_file_compressed_as_a_whole(codec):
    content = pa.compress(b"".join([*PAGES, BAD_RECORDS["no HTTP"], page(5)]), codec, asbytes=True)
    assert titles_and_damage([content]) == ("012345", 1)


def test_what_cannot_be_reached_after_damage_is_measured():
    content = gzip.compress(b"".join(page(number, 2000) for number in range(40)))
    middle = len(content) // 2
    pages, archive = read(content[:middle] + b"\xff" * 40_000 + content[middle:])
    assert 10 < len(pages) <= 20
    assert archive.damaged >= 1
    assert archive.unread_bytes == pytest.approx(middle + 40_000, abs=1 << 17)


def test_a_whole_file_cut_inside_a_record_that_is_not_read():
    image = response("http://a.com/", random.Random(0).randbytes(9999), content_type="image/png")
    assert titles_and_damage([gzip.compress(PAGES[0] + image)[:-500]]) == ("0", 1)


def test_an_archive_inside_a_record_is_not_read_as_records():
    inner = response("http://a.com/x.warc", PAGES[1], content_type="application/warc")
    pages, archive = read(PAGES[0] + inner + b"junk" + PAGES[2])
    assert (len(pages), pages[1], archive.damaged) == (3, "not_html", 1)


@pytest.mark.parametrize("parts", [PAGES, MEMBERS], ids=["plain", "gzip"])
def test_random_damage_never_raises_and_spares_the_other_records(parts):
    draw = random.Random(1)
    for _ in range(400):
        start = draw.randrange(len(parts[2]) - 10)
        changed = parts[2][:start] + draw.randbytes(draw.randrange(5)) + parts[2][start + 3 :]
        pages, _ = read(b"".join([*parts[:2], changed, *parts[3:]]))
        titles = {page.outline.title for page in pages if not isinstance(page, str)}
        assert titles >= set("0134")


def test_a_failing_disk_is_an_error_and_not_damage():
    class Failing(io.BytesIO):
        reads = 0

        def read(self, size=-1):
            self.reads += 1
            if self.reads == 4:
                raise OSError("input/output error")
            return super().read(size)

    file = pa.PythonFile(Failing(page(0, 20_000) * 3), mode="r")
    with pytest.raises(OSError, match=r"a\.warc: .*input/output"):
        list(LinkReader(CrawlOptions(), 100)([("a.warc", file)]))
