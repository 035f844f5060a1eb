import pytest

from sparkdense import machine
from sparkdense.engine.cluster_shape import requested_cores
from sparkdense.engine.driver_memory import container_limit
from sparkdense.engine.run import Sizing
from sparkdense.engine.session import Spark
from sparkdense.pipeline.engine_choice import Work, needs_spark


def settings(text):
    return dict(f"spark.{pair}".split("=") for pair in text.split())


@pytest.mark.parametrize(
    ("master", "conf", "cores"),
    [
        ("yarn", "executor.cores=4 executor.instances=3", 12),
        ("k8s://https://host", "", 2),
        ("yarn", "dynamicAllocation.enabled=true dynamicAllocation.maxExecutors=9", 9),
        ("yarn", "dynamicAllocation.enabled=true dynamicAllocation.minExecutors=3", 3),
        ("yarn", "dynamicAllocation.enabled=true dynamicAllocation.maxExecutors=2147483647", 1),
        ("spark://host:7077", "cores.max=40", 40),
        ("spark://host:7077", "", None),
        ("local-cluster[3,4,1024]", "", 12),
    ],
)
def test_the_cores_that_were_asked_for(master, conf, cores):
    assert requested_cores(master, settings(conf)) == cores


@pytest.mark.parametrize(
    ("conf", "mebibytes"),
    [
        ("submit.deployMode=cluster", 384 + 512),
        ("submit.deployMode=cluster driver.memory=10g", 1024 + 5120),
        ("submit.deployMode=cluster driver.memory=2g driver.memoryOverheadFactor=3", 6144 + 1024),
        ("submit.deployMode=cluster driver.memoryOverhead=100", 100 + 512),
        ("submit.deployMode=client kubernetes.submitInDriver=true driver.memory=10g", 4096 + 5120),
    ],
)
def test_the_memory_of_a_drivers_container(conf, mebibytes):
    assert container_limit(settings(conf)) == pytest.approx(mebibytes << 20)
    assert container_limit(settings("submit.deployMode=client")) is None


@pytest.mark.parametrize(("quota", "cores"), [("150000 100000", 2), ("max 100000", 8)])
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, quota, cores):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(machine, "CGROUP", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    assert machine.available_cores() == cores


def test_spark_is_used_where_it_is_asked_for_or_needed():
    medium = Work(1_000_000)
    assert not needs_spark(Spark(), Sizing(), medium)
    assert not needs_spark(Spark("none"), Sizing(), Work(10**12))
    for spark, sizing, work in [
        (Spark("local[*]"), Sizing(), Work(1)),
        (Spark(conf={"a": "b"}), Sizing(), Work(1)),
        (Spark(), Sizing(driver_edges=0), medium),
        (Spark(), Sizing(), medium._replace(suits_threads=False)),
        (Spark(), Sizing(), Work(10**12)),
        (Spark(), Sizing(), Work(None)),
    ]:
        assert needs_spark(spark, sizing, work)


def test_a_running_context_is_borrowed_and_left_running(spark):
    borrower = Spark("local[7]")
    assert borrower.context is spark.context
    assert "keeps its spark.master" in borrower.notes[0]
    borrower.stop()
    assert spark.context.range(3).count() == 3
