"""The real `huggingface_hub` client, against a hub on loopback that serves two small files."""

import dataclasses
import hashlib
import http.server
import logging
import threading
import types

import huggingface_hub.constants as constants
import pytest

from amssjax.errors import UserError
from amssjax.proposals.download import ENCODER, encoder_files

FILES = {"tokenizer.json": b"tokens", "model.safetensors": b"weights"}
MODEL = dataclasses.replace(ENCODER, files={name: hashlib.sha256(x).hexdigest() for name, x in FILES.items()})


@pytest.fixture
def hub(tmp_path, monkeypatch, caplog):
    state = types.SimpleNamespace(files=dict(FILES), requests=[])

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            state.requests.append((self.path, caplog.text))
            body = state.files[self.path.rpartition("/")[2]]
            self.send_response(200)
            self.send_header("X-Repo-Commit", ENCODER.revision)
            self.send_header("ETag", hashlib.sha256(body).hexdigest())
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            return body

        def do_GET(self):
            self.wfile.write(self.do_HEAD())

        def log_message(self, *arguments):
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    state.stop = lambda: (server.shutdown(), server.server_close())
    endpoint = f"http://127.0.0.1:{server.server_port}"
    template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, endpoint)
    settings = {"ENDPOINT": endpoint, "HUGGINGFACE_CO_URL_TEMPLATE": template, "HF_HUB_OFFLINE": False}
    for name, value in (settings | {"HF_HUB_CACHE": str(tmp_path / "hub")}).items():
        monkeypatch.setattr(constants, name, value)
    monkeypatch.setenv("AMSSJAX_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(logging.getLogger("amssjax"), "propagate", True)
    caplog.set_level(logging.INFO, "amssjax")
    yield state
    state.stop()


def contents():
    return {name: path.read_bytes() for name, path in encoder_files(MODEL).items()}


def test_the_size_is_stated_first_and_the_hub_is_asked_only_once(hub):
    assert contents() == FILES
    assert all(ENCODER.revision in path and "480 MB" in log for path, log in hub.requests)
    hub.requests.clear()
    assert contents() == FILES
    assert not hub.requests


def test_a_wrong_download_is_deleted(hub, tmp_path):
    hub.files["model.safetensors"] = b"altered"
    with pytest.raises(UserError, match="wrong checksum, and was deleted"):
        contents()
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and path.read_bytes() == b"altered"]


def test_a_damaged_file_is_downloaded_again(hub):
    encoder_files(MODEL)["model.safetensors"].write_bytes(b"damaged")
    assert contents() == FILES


def test_without_the_hub_the_files_can_be_put_in_place_by_hand(hub):
    hub.stop()
    with pytest.raises(UserError, match="Cannot download the multilingual reader") as raised:
        contents()
    assert str(MODEL.inbox) in str(raised.value)
    MODEL.inbox.mkdir(parents=True)
    for name, data in FILES.items():
        (MODEL.inbox / name).write_bytes(data)
    assert contents() == FILES
    (MODEL.inbox / "tokenizer.json").write_bytes(b"other")
    with pytest.raises(UserError, match="wrong checksum"):
        contents()
