"""moto's S3 for gunicorn. `PUT /_faults?step=N&for_good=1` denies the Nth write from then on."""

import threading
from urllib.parse import parse_qsl

from moto.moto_server.werkzeug_app import create_backend_app

_s3, _lock = create_backend_app("s3"), threading.Lock()
_faults = {"step": -1, "for_good": 0, "writes": 0, "denied": None}
_DENIAL = b"<Error><Code>AccessDenied</Code><Message>Denied by the test</Message></Error>"


def _is_denied(request):
    """The chosen request is denied whenever it is repeated; `for_good`, so is every other."""
    with _lock:
        if _faults["writes"] == _faults["step"]:
            _faults["denied"] = request
        _faults["writes"] += 1
        return _faults["denied"] and (_faults["for_good"] or _faults["denied"] == request)


def application(environ, respond):
    method, path = environ["REQUEST_METHOD"], environ["PATH_INFO"]
    if path == "/_faults":
        verb, _ = _faults["denied"] or ("", "")
        wanted = {name: int(value) for name, value in parse_qsl(environ["QUERY_STRING"])}
        _faults.update(wanted, writes=0, denied=None)
        respond("200 OK", [])
        return [verb.encode()]
    verb = "COPY" if "HTTP_X_AMZ_COPY_SOURCE" in environ else method
    if method not in ("GET", "HEAD") and _is_denied((verb, path)):
        environ["wsgi.input"].read()
        respond("403 Forbidden", [("Content-Type", "application/xml")])
        return [_DENIAL]
    return _s3(environ, respond)
