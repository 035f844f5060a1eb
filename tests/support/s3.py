"""An S3 server on loopback, and the settings with which S3A and pyarrow reach only that."""

import contextlib
import os
import sys
import urllib.request

from tests.support.cluster import ROOT, Started
from tests.support.jars import S3A, fetched
from tests.support.site import Site, require_no_network

_KEY = "made-up"


class S3:
    def __init__(self, url):
        self.url = url
        self.hadoop_settings = {
            f"fs.s3a.{name}": value
            for name, value in {
                "endpoint": url,
                "endpoint.region": "us-east-1",
                "path.style.access": "true",
                "access.key": _KEY,
                "secret.key": _KEY,
                "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
                "retry.limit": "1",
                "attempts.maximum": "1",
            }.items()
        }
        self.variables = {
            "AWS_ENDPOINT_URL": url,
            "AWS_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": _KEY,
            "AWS_SECRET_ACCESS_KEY": _KEY,
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def request(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(urllib.request.Request(self.url + path, method="PUT")) as response:
            return response.read().decode()

    def deny(self, step=-1, for_good=False):
        """Returns the kind of request that was denied since the last call, if any."""
        return self.request(f"/_faults?step={step}&for_good={int(for_good)}")

    def site(self, folder, **more):
        defaults = {f"spark.hadoop.{name}": value for name, value in self.hadoop_settings.items()}
        defaults["spark.driver.extraClassPath"] = os.pathsep.join(fetched(S3A))
        return Site(folder, defaults, **self.variables, **more)


@contextlib.contextmanager
def s3_server(folder):
    require_no_network()
    command = [sys.executable, "-m", "gunicorn", "--threads", 8, "--bind", "127.0.0.1:0"]
    command += ["--timeout", 600, "tests.support.s3_server"]
    server = Started(command, folder / "s3.log", os.environ | {"PYTHONPATH": str(ROOT)})
    try:
        s3 = S3(server.wait_to_say(r"Listening at: (\S+)")[1])
        for bucket in ("crawl", "results"):
            s3.request(f"/{bucket}")
        yield s3
    finally:
        server.kill()
