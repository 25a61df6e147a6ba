"""Who is served, what an upload may be, and the command."""

import http.client
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import ecell
from ecell_frontends._monitor import server
from ecell_frontends.monitor import Monitor, command

HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(scope="module")
def monitor(decay_file):
    with Monitor(decay_file) as monitor:
        yield monitor


def ask(url, path, body=None, **headers):
    """Return the status and text of a request to a monitor. {token} stands for its query."""
    address = urlsplit(url)
    connection = http.client.HTTPConnection(address.netloc, timeout=120)
    try:
        method = "GET" if body is None else "POST"
        connection.request(method, path.format(token=address.query), body, headers)
        response = connection.getresponse()
        return response.status, "" if response.status == 101 else response.read().decode()
    finally:
        connection.close()


@pytest.mark.parametrize("path", ["/", "/download/model.xml", "/metadata"])
def test_nothing_is_served_without_the_token(monitor, path):
    for query in ("", "?token=", "?token=wrong", "?token=%FF%00", "?{token}x"):
        assert ask(monitor.url, path + query)[0] == 403
    assert ask(monitor.url, path + "?{token}")[0] == 200


def test_the_websocket_needs_the_token_and_the_origin(monitor):
    page = ask(monitor.url, "/?{token}")[1]
    ticket = re.search(r'"token":\s*"([^"]+)"', page)[1]
    headers = {**HANDSHAKE, "Sec-WebSocket-Protocol": f"bokeh, {ticket}"}
    own, other = monitor.url.partition("/?")[0], "http://other.invalid"
    tries = [("/ws", own), ("/ws?token=x", own), ("/ws?{token}", other), ("/ws?{token}", own)]
    statuses = [ask(monitor.url, path, Origin=origin, **headers)[0] for path, origin in tries]
    assert statuses == [403, 403, 403, 101]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "other.invalid"},
    ],
)
def test_another_origin_or_host_is_refused_even_with_the_token(monitor, headers):
    assert ask(monitor.url, "/download/model.xml?{token}", **headers)[0] == 403
    assert ask(monitor.url, "/upload?{token}", b"", **headers)[0] == 403


def test_it_listens_on_loopback_with_a_token_of_its_own(monitor):
    address = urlsplit(monitor.url)
    sockets = Path("/proc/net/tcp").read_text()
    assert re.findall(rf"(\w+):{address.port:04X} 0+:0000 0A", sockets) == ["0100007F"]
    with Monitor(monitor.model) as other:
        assert ask(other.url, f"/?{address.query}")[0] == 403
        assert other.url in other._repr_html_()
    assert other.model["S"] == 20


def test_a_bad_upload_runs_no_code_and_loses_nothing(monitor, examples, tmp_path):
    code = f"@{{open({str(tmp_path / 'ran')!r}, 'w')}}\n".encode()
    model = (examples / "pathway.em").read_bytes()
    assert ask(monitor.url, "/upload", model)[0] == 403
    for body, words in ((code + model, "trusted"), (b"<sbml", "error"), (b"", "error")):
        status, text = ask(monitor.url, "/upload?{token}&name=model.em", body)
        assert status == 422 and words in text
    assert not (tmp_path / "ran").exists() and monitor.model["S"] == 20


def test_an_upload_has_a_size_limit(monitor):
    length = {"Content-Length": str(server.LARGEST_UPLOAD + 1)}
    status, text = ask(monitor.url, "/upload?{token}", b"", **length)
    assert status == 413 and "64 MB" in text


def test_a_large_upload_within_the_limit_opens(examples):
    body = (examples / "four_steppers.eml").read_bytes() + b" " * 2_000_000
    with Monitor() as monitor:
        assert ask(monitor.url, "/upload?{token}&name=../a%22b.eml", body)[0] == 200
        assert "mRNA_decay" in ecell.loads(ask(monitor.url, "/download/now.eml?{token}")[1]).names


def test_the_command_prints_its_address_and_ends_on_ctrl_c(decay_file):
    program = Path(sys.executable).with_name("ecell-session-monitor")
    arguments = [program, decay_file, "--port", "0", "--no-browser"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert ask(process.stdout.readline().strip(), "/?{token}")[0] == 200
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 0
        finally:
            process.kill()


def test_the_command_names_a_bad_model_a_taken_port_and_a_missing_extra(capsys, monkeypatch):
    monkeypatch.setattr("ecell_frontends._status._show_messages", lambda: None)
    assert command.main(["missing.xml"]) == 2 and "missing.xml" in capsys.readouterr().err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert command.main(["--port", str(taken.getsockname()[1])]) == 2
    assert "cannot be used" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "panel", None)
    assert command.main([]) == 2 and "pyecell[monitor]" in capsys.readouterr().err
