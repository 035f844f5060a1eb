"""Real HDFS and YARN in one JVM, from Hadoop's mini clusters."""

import contextlib
import os
import shutil
from pathlib import Path

import psutil
from py4j.java_gateway import GatewayParameters, JavaGateway, launch_gateway

from sparkdense.storage.hadoop import HadoopLocation
from sparkdense.storage.hadoop_client import HadoopClient
from sparkdense.storage.uris import Uri
from tests.support.cluster import QUICK_JVM, SPARK_HOME
from tests.support.jars import MINI_CLUSTERS, fetched
from tests.support.site import Site, require_no_network

_SETTINGS = {
    "dfs.replication": "1",
    "dfs.namenode.acls.enabled": "true",
    "yarn.scheduler.capacity.root.queues": "default",
    "yarn.scheduler.capacity.root.default.capacity": "100",
    "yarn.scheduler.capacity.maximum-am-resource-percent": "1",
    "yarn.scheduler.maximum-allocation-mb": "20480",
    "yarn.minicluster.yarn.nodemanager.resource.memory-mb": "65536",
    "yarn.nodemanager.disk-health-checker.enable": "false",
    "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": "200",
}
SMALL_SIZES = {
    "spark.driver.memory": "1g",
    "spark.driver.memoryOverhead": "1g",
    "spark.executor.instances": 2,
    "spark.executor.cores": 1,
    "spark.executor.memory": "1g",
    "spark.executor.memoryOverhead": "1g",
}


@contextlib.contextmanager
def hadoop_jvm(folder, jars):
    """A JVM with Spark's jars and these."""
    require_no_network()
    java_home = Path(shutil.which("java")).resolve().parents[1]
    os.environ.setdefault("JAVA_HOME", str(java_home))
    with open(folder / "jvm.log", "w") as log:
        port, process = launch_gateway(
            classpath=os.pathsep.join([f"{SPARK_HOME}/jars/*", *fetched(jars)]),
            jarpath=str(next(SPARK_HOME.glob("jars/py4j-*.jar"))),
            javaopts=[*QUICK_JVM.split(), "-Xmx1g", "--add-opens=java.base/java.lang=ALL-UNNAMED"],
            die_on_exit=True,
            redirect_stdout=log,
            redirect_stderr=log,
            cwd=folder,
            return_proc=True,
        )
        gateway = JavaGateway(gateway_parameters=GatewayParameters(port=port), java_process=process)
        try:
            yield gateway
        finally:
            gateway._gateway_client.garbage_collect_object = lambda *_: None
            for started in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.NoSuchProcess):
                    started.kill()
            process.kill()
            process.wait()


def put(source, target):
    """Copy a local file or folder to a location."""
    if source.is_dir():
        target.delete()
        for path in source.iterdir():
            put(path, target / path.name)
        return
    target.parent.make_folder()
    with target.create() as sink, open(source, "rb") as file:
        shutil.copyfileobj(file, sink, 1 << 24)


class Hadoop:
    def __init__(self, folder, gateway):
        self.folder, self.process = folder, psutil.Process(gateway.java_process.pid)
        hadoop = gateway.jvm.org.apache.hadoop
        conf = hadoop.yarn.conf.YarnConfiguration()
        for name, value in (_SETTINGS | {"hdfs.minidfs.basedir": f"{folder}/dfs"}).items():
            conf.set(name, value)
        self.hdfs = hadoop.hdfs.MiniDFSCluster.Builder(conf).build()
        conf.unset("net.topology.node.switch.mapping.impl")  # a class that only tests have
        self.yarn = hadoop.yarn.server.MiniYARNCluster("yarn", 1, 1, 1)
        self.yarn.init(conf)
        self.yarn.start()
        assert self.yarn.waitForNodeManagersToConnect(120_000)
        (folder / "conf").mkdir()
        for name in ("core", "yarn"):
            stream = gateway.jvm.java.io.FileOutputStream(f"{folder}/conf/{name}-site.xml")
            self.yarn.getConfig().writeXml(stream)
            stream.close()
        self.client = HadoopClient(gateway.jvm, self.yarn.getConfig())

    def locate(self, uri):
        return HadoopLocation(self.client, Uri.parse(uri))

    def site(self, folder, defaults=(), sizes=SMALL_SIZES, **more):
        zips = ",".join(f"local:{path}" for path in SPARK_HOME.glob("python/lib/*.zip"))
        installed = {"spark.yarn.jars": f"local:{SPARK_HOME}/jars/*"}
        places = {"HADOOP_CONF_DIR": self.folder / "conf", "PYSPARK_ARCHIVES_PATH": zips}
        return Site(folder, installed | dict(defaults), sizes, **places, **more)

    def applications(self):
        """Their names and attempts, the oldest first."""
        found = self.yarn.getResourceManager().getRMContext().getRMApps()
        listed = sorted((key.getId(), found.get(key)) for key in found.keySet())
        return [(each.getName(), each.getAppAttempts().size()) for _, each in listed]


@contextlib.contextmanager
def mini_hadoop(folder):
    with hadoop_jvm(folder, MINI_CLUSTERS) as gateway:
        yield Hadoop(folder, gateway)
