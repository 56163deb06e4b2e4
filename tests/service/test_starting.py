import socket
import stat
import subprocess
import threading

import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.service import supervisor
from gridahead.service.served import sites_by_id
from tests.service.shed import make_shed


@pytest.mark.parametrize(
    ("arguments", "token", "words"),
    [
        (["--host", "0.0.0.0"], "", "Set GRIDAHEAD_TOKEN"),
        (["--port", "0"], "short", "16 to 200"),
        (["--port", "70000"], "", "not a port"),
        (["--workers", "0"], "", "out of range"),
        (["nowhere"], "", "does not exist"),
    ],
)
def test_a_wrong_start_is_refused_as_bad_input(tmp_path, monkeypatch, capsys, arguments, token, words):
    monkeypatch.setenv("GRIDAHEAD_TOKEN", token)
    assert main(["serve", str(make_shed(tmp_path)), *arguments]) == 2
    assert words in capsys.readouterr().err


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as held, pytest.raises(gridahead.InputError, match="already in use"):
        gridahead.serve(make_shed(tmp_path), port=held.getsockname()[1])


def test_with_the_users_prefect_none_is_started_and_a_private_token_is_kept(tmp_path, monkeypatch):
    import prefect  # noqa: F401  # it keeps the settings that it finds on import

    stop, started, environments = threading.Event(), [], []

    def start_child(module, orders, environment=None):
        environments.append(environment)
        started.append((module, orders, subprocess.Popen(["cat"], stdin=subprocess.PIPE)))
        stop.set()
        return started[-1][2]

    monkeypatch.setattr(supervisor, "start_child", start_child)
    monkeypatch.delenv("GRIDAHEAD_TOKEN", raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prefect.toml").write_text('api.url = "http://user:s3cret@127.0.0.1:9/api"')
    (tmp_path / ".env").write_text("PREFECT_API_KEY=a-key")
    for _ in range(2):
        stop.clear()
        gridahead.serve(make_shed(tmp_path), port=0, stop=stop)

    token = tmp_path / "store" / "serve" / "token"
    assert [module.rpartition(".")[2] for module, _, _ in started] == ["app", "dispatcher"] * 2
    assert {(orders["token"], orders["prefect_ui"]) for _, orders, _ in started} == {
        (token.read_text().strip(), "http://127.0.0.1:9")
    }
    assert environments[1]["PREFECT_API_KEY"] == "a-key"
    assert stat.S_IMODE(token.stat().st_mode) == 0o600
    assert [process.returncode for _, _, process in started] == [0] * 4


def test_sites_in_folders_of_one_name_keep_their_ids_in_any_order(tmp_path):
    folders = [make_shed(tmp_path / path) for path in ("north/farm", "south/farm", "Old Mill <b>")]
    ids = sites_by_id([*folders, folders[0] / "site.yaml"])
    assert ids == sites_by_id(reversed(folders))
    assert (len(ids), ids["old-mill-b"]) == (3, folders[2] / "site.yaml")
