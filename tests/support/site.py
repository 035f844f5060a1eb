"""An operator's machine: our files, the site's Spark settings, and the recipes of the docs."""

import re
import shlex
import socket
import sys
import time
from pathlib import Path

from tests.support.cluster import (
    LOOPBACK,
    QUICK_JVM,
    ROOT,
    SPARK_HOME,
    Started,
    outside_the_checkout,
)

SITE_MARK = "spark.app.name", "the site's default"


def require_no_network():
    interfaces = [name for _, name in socket.if_nameindex()]
    assert interfaces == ["lo"], "run this under .ci/offline, where loopback is the only network"


def recipe(page, heading):
    """The first shell block under a heading, as printed."""
    text = (ROOT / "docs" / page).read_text()
    return re.search(rf"^#+ {re.escape(heading)}\n.*?```sh\n(.*?)```", text, re.M | re.S)[1]


class Site:
    """`defaults` are its spark-defaults.conf. `sizes` scale a recipe down to this machine."""

    def __init__(self, folder, defaults=(), sizes=(), tree=ROOT, **variables):
        self.folder = Path(folder)
        for name in ("bin", "spark-conf"):
            (self.folder / name).mkdir(parents=True)
        for name in ("conf", "jobs", "dist"):
            (self.folder / name).symlink_to(tree / name)
        roles = "driver", "executor", "yarn.am"
        quick = {f"spark.{role}.extraJavaOptions": QUICK_JVM for role in roles}
        settings = LOOPBACK | quick | dict([SITE_MARK]) | dict(defaults)
        (self.folder / "spark-conf/spark-defaults.conf").write_text(
            "".join(f"{name} {value}\n" for name, value in settings.items())
        )
        scaling = shlex.join(f"--conf={name}={value}" for name, value in dict(sizes).items())
        self._command("spark-submit", f"{SPARK_HOME}/bin/spark-submit {scaling}")
        self._command("sparkdense", f"{Path(sys.executable).parent}/sparkdense")
        self.environment = outside_the_checkout(SPARK_CONF_DIR=f"{self.folder}/spark-conf")
        self.environment["PATH"] = f"{self.folder}/bin:{self.environment['PATH']}"
        self.environment |= {name: str(value) for name, value in variables.items()}

    def _command(self, name, line):
        (self.folder / "bin" / name).write_text(f'#!/bin/sh\nexec {line} "$@"\n')
        (self.folder / "bin" / name).chmod(0o755)

    def start(self, script, *more_arguments, **variables):
        script = f"{script.rstrip()} {shlex.join(map(str, more_arguments))}"
        log = self.folder / f"{time.monotonic_ns()}.log"
        variables = {name: str(value) for name, value in variables.items()}
        return Started(["bash", "-ec", script], log, self.environment | variables)
