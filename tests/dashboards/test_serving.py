import asyncio
import http.client
import re
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import krigbook as kb
from krigbook.cli import main
from krigbook.server import apps, hosts, serving
from tests.dashboards.server import fetch, running


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["dashboard", "--no-browser", *map(str, arguments)])
    assert stop.value.code == 2
    return capsys.readouterr().err


def test_bad_input_stops_the_command_with_a_message(capsys):
    assert "no file nowhere.csv" in refusal(capsys, "nowhere.csv")
    assert "--value" in refusal(capsys, kb.datasets.path("meuse"))
    assert "no file for --value" in refusal(capsys, "--value", "zinc")


def test_a_port_in_use_is_refused_with_the_way_out(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in refusal(capsys, "--port", taken.getsockname()[1])


def test_the_default_is_the_loopback_address_alone():
    (bound,) = serving._listening(serving.LOCAL, 0)
    with bound:
        assert bound.getsockname()[0] == "127.0.0.1"


def test_a_host_that_names_no_computer_is_refused_before_any_socket(monkeypatch):
    monkeypatch.setattr("tornado.netutil.bind_sockets", None)
    with pytest.raises(kb.InputError, match="others will type"):
        serving._listening("0.0.0.0", 0)


def resolving(monkeypatch, *addresses):
    found = [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (address, 0)) for address in addresses]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: found)
    monkeypatch.setattr("tornado.netutil.bind_sockets", None)


def test_a_name_that_only_this_computer_can_reach_is_not_offered_to_a_class(monkeypatch, capsys):
    resolving(monkeypatch, "127.0.1.1")
    message = refusal(capsys, "--host", "Teacher-PC")
    assert "teacher-pc stands for 127.0.1.1" in message and "IPv4 address" in message


def test_of_a_names_addresses_the_one_on_the_network_is_taken(monkeypatch):
    resolving(monkeypatch, "127.0.1.1", "192.0.2.7")
    assert hosts.address_of("teacher-pc") == "192.0.2.7"
    assert not hosts.is_local("teacher-pc") and not hosts.is_local("localhost.example")
    assert all(map(hosts.is_local, ["LocalHost", "127.0.1.1", "class.localhost"]))


@pytest.fixture(scope="module")
def in_capitals():
    with running("--host", "LOCALHOST") as (url, process):
        yield urlsplit(url).port, process


def get(port, path, host):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=180)
    try:
        connection.request("GET", path, headers={"Host": f"{host}:{port}"})
        answer = connection.getresponse()
        return answer.status, answer.read().decode()
    finally:
        connection.close()


def first_message(port, host, origin):
    """What a websocket says to a browser with a page's token, or the status of its refusal."""
    from tornado.httpclient import HTTPClientError, HTTPRequest
    from tornado.websocket import websocket_connect

    token = re.search(r'"token":\s*"([^"]+)"', get(port, "/bayes_theorem", "localhost")[1])[1]

    async def connect():
        headers = {"Host": f"{host}:{port}", "Origin": f"http://{origin}:{port}"}
        request = HTTPRequest(f"ws://127.0.0.1:{port}/bayes_theorem/ws", "GET", headers)
        request.connect_timeout = request.request_timeout = 180
        try:
            connection = await websocket_connect(request, subprotocols=["bokeh", token])
        except HTTPClientError as error:
            return error.code
        message = await connection.read_message()
        connection.close()
        return message

    return asyncio.run(connect())


@pytest.mark.slow
def test_a_name_in_capitals_gives_a_working_page_and_claims_no_class(in_capitals):
    port, process = in_capitals
    assert '"ACK"' in first_message(port, "localhost", "localhost")
    assert "whoever can reach" not in process.log()


@pytest.mark.slow
@pytest.mark.parametrize("path", ["/", "/bayes_theorem", "/static/js/bokeh.min.js"])
def test_pages_answer_to_their_own_names_alone(in_capitals, path):
    names = ["localhost", "LocalHost", "127.0.0.1", "other.example", "localhost.example"]
    assert [get(in_capitals[0], path, name)[0] for name in names] == [200, 200, 200, 403, 403]


@pytest.mark.slow
@pytest.mark.parametrize("host", ["other.example", "localhost"])
def test_a_websocket_from_another_name_is_refused(in_capitals, host):
    assert first_message(in_capitals[0], host, "other.example") == 403


@pytest.mark.slow
def test_a_link_cannot_put_a_visitor_in_a_session_that_another_knows(in_capitals):
    assert get(in_capitals[0], "/bayes_theorem?bokeh-session-id=known", "localhost")[0] == 403


def test_an_unknown_dashboard_is_refused_with_the_list():
    with pytest.raises(kb.InputError, match="prior_sensitivity, bayes_theorem"):
        kb.course.dashboard("priors")


def test_the_apps_are_also_found_through_the_course():
    code = "import krigbook as kb; print(kb.course.apps.folder()); import krigbook.course.apps"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert found.stdout.strip() == str(apps.folder())
    assert kb.course.apps.part("trial") is apps.part("trial")


def test_the_landing_page_names_a_chapter_that_the_trainers_guide_has_for_each_app():
    guide = (Path(__file__).parents[2] / "docs" / "trainers.md").read_text(encoding="utf-8")
    section = guide.partition("## Dashboards")[2]
    for name, (*_, chapter) in apps.APPS.items():
        assert str(chapter) in re.search(rf"\| `{name}` \| (.+?) \|", section)[1].split(", ")


def test_a_files_name_stays_text_on_the_landing_page():
    site = apps.part("sites").Site(kb.datasets.meuse().replace(source="<i>mine</i>.csv"), "")
    assert "&lt;i&gt;mine" in serving.landing_page(site)


@pytest.mark.slow
def test_each_app_runs_under_panel_serve():
    files = [apps.folder() / f"{name}.py" for name in apps.APPS]
    options = ("--address", "127.0.0.1", "--port", "0")
    with running(*files, *options, module=("panel", "serve")) as (url, process):
        for name, (title, *_) in apps.APPS.items():
            page = fetch(url + name, timeout=180).read().decode()
            assert f"{title.split()[-1]} · krigbook" in page
        assert "Traceback" not in process.log()
