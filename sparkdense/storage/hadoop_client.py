"""Hadoop's client in a JVM: Spark's own on the driver, and a small one beside a task.

A task's Python has no way into its executor's JVM. To read a file of any size from any store that
Spark reaches, it starts a JVM with the executor's class path and the driver's Hadoop settings.
"""

import contextlib
import functools
import os
import subprocess
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import psutil
from py4j.java_gateway import GatewayParameters, JavaGateway
from py4j.protocol import Py4JJavaError

_SMALL_JVM = ["-Xmx256m", "-XX:+UseSerialGC"]
# Trust stores, proxies, Kerberos and the like.
_INHERITED_OPTIONS = ("-Djava", "-Dsun.", "-Dhttp", "-Daws.", "--add-")


class HadoopClient:
    """Pickled as its settings, from which a task makes its own."""

    def __init__(self, jvm: Any, conf: Any, local_jars: tuple[str, ...] = ()) -> None:
        self.jvm, self._conf, self._local_jars = jvm, conf, local_jars
        self.path = jvm.org.apache.hadoop.fs.Path
        self._systems: dict[str, Any] = {}

    @classmethod
    def of(cls, context: Any) -> "HadoopClient":
        """The client of a running Spark."""
        jars = (context.getConf().get("spark.jars") or "").split(",")
        installed = tuple(jar.removeprefix("local:") for jar in jars if jar.startswith("local:"))
        return cls(context._jvm, context._jsc.hadoopConfiguration(), installed)

    def system(self, root: str) -> Any:
        """The `FileSystem` of a root."""
        if root not in self._systems:
            self._systems[root] = self.path(root).getFileSystem(self._conf)
        return self._systems[root]

    @functools.cached_property
    def _settings(self) -> tuple[tuple[str, str], ...]:
        text = self.jvm.java.io.StringWriter()
        self._conf.writeXml(text)
        return tuple(
            (setting.findtext("name", ""), setting.findtext("value", ""))
            for setting in ElementTree.fromstring(text.toString().encode())
            if not setting.findtext("source", "").endswith("-default.xml")
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _ClientOfTask, (self._settings, self._local_jars)


class _ClientOfTask(HadoopClient):
    """Starts its JVM on first use, since a task may be given locations that it never opens."""

    def __init__(self, settings: tuple[tuple[str, str], ...], local_jars: tuple[str, ...]) -> None:
        self._settings, self._local_jars = settings, local_jars

    def __getattr__(self, name: str) -> Any:
        return getattr(_started_client(self._settings, self._local_jars), name)


@functools.cache
def _started_client(settings: tuple[tuple[str, str], ...], jars: tuple[str, ...]) -> HadoopClient:
    jvm = _start_jvm(jars).jvm
    with as_os_error("Hadoop's client"):
        conf = jvm.org.apache.hadoop.conf.Configuration()
        for name, value in settings:
            conf.set(name, value)
        return HadoopClient(jvm, conf)


@functools.cache
def _start_jvm(jars: tuple[str, ...]) -> JavaGateway:
    """It lives as long as this worker: it exits when its standard input closes."""
    from pyspark import SparkFiles

    executor = next((p for p in psutil.Process().parents() if p.name() == "java"), None)
    if executor is None:
        raise OSError("this task's Python was not started by an executor's JVM")
    words, environment = executor.cmdline(), dict(os.environ)
    given = [words[at + 1] for at, word in enumerate(words) if word in ("-cp", "-classpath")]
    shipped = [os.path.join(folder, "*") for folder in (SparkFiles.getRootDirectory(), ".")]
    class_path = [*given, executor.environ().get("CLASSPATH", ""), *jars, *shipped]
    if "SPARK_USER" in environment:
        environment.setdefault("HADOOP_USER_NAME", environment["SPARK_USER"])
    environment["CLASSPATH"] = os.pathsep.join(filter(None, class_path))
    options = [word for word in words if word.startswith(_INHERITED_OPTIONS)]
    server = ["py4j.GatewayServer", "--die-on-broken-pipe", "--enable-auth", "0"]
    process = subprocess.Popen(
        [executor.exe(), *_SMALL_JVM, *options, *server],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=executor.cwd(),
        env=environment,
        text=True,
    )
    assert process.stdout is not None
    port = next((line for line in process.stdout if line.strip().isdigit()), None)
    if port is None:
        raise OSError("a JVM for Hadoop's client did not start; see the executor's log")
    parameters = GatewayParameters(port=int(port), auth_token=process.stdout.readline().strip())
    gateway = JavaGateway(gateway_parameters=parameters, java_process=process)
    gateway.jvm.System.setOut(gateway.jvm.System.err)  # nobody reads the pipe from now on
    return gateway


@contextlib.contextmanager
def as_os_error(subject: str) -> Iterator[None]:
    """Raise an exception of the JVM as an `OSError` of one line."""
    try:
        yield
    except Py4JJavaError as error:
        raise _os_error(subject, error.java_exception) from None
    except Exception as error:
        origin = getattr(error, "_origin", None)  # pyspark wraps some of the JVM's exceptions
        if origin is None:
            raise
        raise _os_error(subject, origin) from None


def _os_error(subject: str, cause: Any) -> OSError:
    kind, _, text = cause.toString().partition("\n")[0].partition(": ")
    message = f"{subject}: {text or kind}"
    if "not a directory" in text.lower():
        return NotADirectoryError(message)
    # Java's local files are "not found" also where they may not be read.
    if "Permission denied" in text or kind.endswith(("AccessDeniedException", "ControlException")):
        return PermissionError(message)
    return FileNotFoundError(message) if "FileNotFound" in kind else OSError(message)
