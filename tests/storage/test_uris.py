import ntpath
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparkdense.storage.locations import ArrowLocation, locate
from sparkdense.storage.uris import Uri
from tests.support.mounts import mounted

ROOTS = [
    "",
    "hdfs:",
    "hdfs://",
    "hdfs://name-node:8020",
    "s3a://bucket",
    "gs://a.b-c",
    "abfs://container@account.dfs.core.windows.net",
    "viewfs://table",
]
names = st.text("ab %2#?=&+é.[]*", min_size=1, max_size=5).filter(lambda name: name != "..")


def as_hadoop_has_it(path):
    uri = path.toUri()
    return uri.getScheme() or "", uri.getAuthority() or "", uri.getPath().rstrip("/")


def as_we_have_it(uri):
    authority = uri.root.removesuffix("/").partition("://")[2]
    return uri.scheme, authority, "".join(f"/{name}" for name in uri.names)


@settings(max_examples=120)
@given(st.sampled_from(ROOTS), st.lists(names, max_size=3), st.sampled_from(["", "/"]), names)
def test_parent_child_and_name_are_hadoops(spark, root, parts, end, child):
    text = f"{root}/{'/'.join(parts)}{end if parts else ''}"
    hadoop_path = spark.context._jvm.org.apache.hadoop.fs.Path
    ours, theirs = Uri.parse(text), hadoop_path(text)
    assert as_we_have_it(ours) == as_hadoop_has_it(theirs)
    assert as_hadoop_has_it(hadoop_path(str(ours))) == as_hadoop_has_it(theirs)
    assert as_we_have_it(ours / child) == as_hadoop_has_it(hadoop_path(theirs, child))
    if parts[-1:] != ["."]:
        assert ours.name == theirs.getName()
        assert as_we_have_it(ours.parent) == as_hadoop_has_it(theirs.getParent() or theirs)


@given(st.sampled_from(["C:\\", "d:/", "\\\\server\\share\\"]), st.lists(names, max_size=3))
def test_windows_paths_have_the_parent_that_windows_gives(root, parts):
    text = ntpath.normpath(root + "\\".join(parts))
    ours = Uri.parse(text, windows=True)
    assert ntpath.normpath(str(ours.parent)) == ntpath.dirname(text)
    assert (ours.name, ours.scheme) == (ntpath.basename(text), "")


@pytest.mark.parametrize(
    ("uri", "top", "path"),
    [
        ("abfs://container@account.dfs.core.windows.net/dir", "container", "container/dir/a b%20"),
        ("s3a://bucket", "bucket", "bucket/a b%20"),
        ("hdfs://name-node/dir/", "/", "/dir/a b%20"),
    ],
)
def test_a_child_has_the_path_that_pyarrow_expects(uri, top, path):
    child = ArrowLocation(Uri.parse(uri), None, top) / "a b%20"
    assert (child.path, child.parent.parent.parent.path) == (path, top)


def test_a_file_uri_may_be_pythons_or_hadoops(tmp_path):
    for name in ("a b#?", "c%20d"):
        (tmp_path / name).write_text(name)
        for uri in ((tmp_path / name).as_uri(), f"file:{tmp_path}/{name}"):
            assert locate(uri).read_bytes() == name.encode()


def test_hadoop_lists_and_reads_as_the_system_does(spark, tmp_path):
    folder = tmp_path / "odd names"
    (folder / "sub").mkdir(parents=True)
    content = bytes(range(251)) * 80_000
    (folder / "sub/a%20 b; length=5").write_bytes(content)
    remote = spark.locate(mounted(spark, folder))
    for extra in ("plain", "x; isDirectory=true; modification_time=1"):
        (folder / extra).write_text("abc")
        assert [entry[:3] for entry in remote.walk()] == [e[:3] for e in locate(folder).walk()]
    with (remote / "sub/a%20 b; length=5").open() as file:
        assert b"".join(iter(lambda: file.read(70_001), b"")) == content
        assert file.read_at(9, 1_000_000) == content[1_000_000:1_000_009]
    assert (remote / "absent").stat() is None
    assert (remote / "plain/under a file").stat() is None


def test_an_error_in_the_middle_of_a_read_is_an_os_error(spark, tmp_path):
    (tmp_path / "file").write_bytes(bytes(1 << 20))
    with spark.locate(mounted(spark, tmp_path / "file")).open() as file:
        file.read(10)
        (tmp_path / "file").write_bytes(b"")
        with pytest.raises(OSError, match="file"):
            file.read()


def test_a_task_opens_a_hadoop_location_itself(spark, tmp_path):
    (tmp_path / "file").write_bytes(b"x" * 100_000)
    location = spark.locate(mounted(spark, tmp_path / "file"))
    assert b"x" * 100 not in pickle.dumps(location)
    sizes = spark.context.parallelize([location], 1).map(lambda each: len(each.read_bytes()))
    assert sizes.collect() == [100_000]
