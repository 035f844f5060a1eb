"""How much memory the driver's Python process may use."""

import re

from sparkdense.engine.run import Run
from sparkdense.machine import available_memory

GIGABYTE = 1e9


def driver_limit(run: Run) -> tuple[float, str]:
    """The bytes that the driver's Python may use, and how to get more."""
    if run.sizing.driver_gb is not None:
        return run.sizing.driver_gb * GIGABYTE, "raise --driver-gb"
    conf = run.spark.context.getConf() if run.spark.is_running else None
    if conf is not None and conf.get("spark.submit.deployMode") == "cluster":
        # The container holds the heap and the overhead, and the heap stays at least half empty.
        heap = _bytes(conf.get("spark.driver.memory") or "1g")
        overhead = _bytes(conf.get("spark.driver.memoryOverhead") or "384m")
        return overhead + heap / 2, "raise spark.driver.memoryOverhead"
    return available_memory(), "run the driver on a larger machine (or raise --driver-gb to try)"


def _bytes(size: str) -> float:
    """A size as Spark writes it; a bare number is in MiB."""
    number, unit = re.findall(r"(\d+)\s*([bkmgtp]?)", size.lower())[0]
    return float(int(number) * 1024 ** "bkmgtp".index(unit or "m"))
