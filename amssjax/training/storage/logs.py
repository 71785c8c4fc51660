"""`metrics.jsonl` and TensorBoard events."""

import contextlib
import io
import json
import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from etils import epath
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from amssjax.errors import UserError
from amssjax.files import as_path, bucket, is_remote, write_text

_UPLOAD_SECONDS = 60.0
_PATIENCE_SECONDS = 10.0
_SEGMENT_BYTES = 1 << 18  # An event file that has grown past this is not uploaded again.

_log = logging.getLogger(__name__)


class _LocalFile:
    """A file on disk, which is always up to date."""

    def __init__(self, path: epath.Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = Path(path)
        self._path.touch()

    def write(self, data: bytes) -> None:
        with self._path.open("ab") as file:
            file.write(data)


class _Upload:
    """A bucket cannot append, so the bytes gather here, and `send` replaces the object."""

    def __init__(
        self, path: epath.Path, data: bytes, next_path: Callable[[], epath.Path] | None = None
    ) -> None:
        """With `next_path`, a long object is left as it is, and a new one takes what follows."""
        self._path, self._next_path = path, next_path
        self._pieces, self._sent = [data], 0

    def write(self, data: bytes) -> None:
        self._pieces.append(data)

    def send(self) -> None:
        count = len(self._pieces)  # The training thread may append more meanwhile.
        if count != self._sent:
            size = self._path.write_bytes(b"".join(self._pieces[:count]))
            self._sent = count
            if self._next_path and size > _SEGMENT_BYTES:
                del self._pieces[1:count]  # The first is the file's heading.
                self._path, self._sent = self._next_path(), 1


class Logs:
    """The logs of a run that continues after `step`. Whatever was logged past that step is dropped.

    A thread of their own uploads them to a bucket, so a slow or failed upload does not stop training.
    """

    def __init__(self, workdir: epath.Path, step: int, confirm: Callable[[], None] = lambda: None) -> None:
        """`confirm` raises `UserError` if this process may no longer write."""
        self._workdir, self._confirm = as_path(workdir), confirm
        self.refusal: UserError | None = None
        self._closed, self._sending = threading.Event(), threading.Lock()
        self._uploads: list[_Upload] = []
        metrics, rows = self._workdir / "metrics.jsonl", ""
        with contextlib.suppress(FileNotFoundError):
            lines = metrics.read_bytes().decode(errors="replace").splitlines()
            write_text(metrics, rows := "".join(f"{line}\n" for line in lines if _is_row_until(line, step)))
        heading = _record(0, file_version="brain.Event:2")
        self._metrics: _LocalFile | _Upload
        self._events: _LocalFile | _Upload
        if is_remote(workdir):
            self._metrics = _Upload(metrics, rows.encode())
            self._events = _Upload(self._new_event_file(), heading, self._new_event_file)
            self._uploads = [self._metrics, self._events]
            threading.Thread(target=self._upload_regularly, daemon=True).start()
        else:
            self._metrics, self._events = _LocalFile(metrics), _LocalFile(self._new_event_file())
            self._events.write(heading)
        self._event(step + 1, session_log=SessionLog(status=SessionLog.START))

    def scalars(self, step: int, values: dict[str, float]) -> None:
        self._metrics.write(f"{json.dumps({'step': step, **values})}\n".encode())
        points = [Summary.Value(tag=name, simple_value=value) for name, value in values.items()]
        self._event(step, summary=Summary(value=points))

    def audio(self, step: int, clips: dict[str, np.ndarray], sample_rate: int) -> None:
        for name, clip in clips.items():
            wav = io.BytesIO()
            soundfile.write(wav, np.clip(clip, -1, 1), sample_rate, format="WAV", subtype="PCM_16")
            audio = Summary.Audio(
                sample_rate=sample_rate,
                num_channels=clip.shape[1],
                length_frames=len(clip),
                encoded_audio_string=wav.getvalue(),
                content_type="audio/wav",
            )
            self._event(step, summary=Summary(value=[Summary.Value(tag=f"validation/{name}", audio=audio)]))

    def flush(self) -> OSError | None:
        """Uploads what is new. An error is returned, and the next call tries again."""
        with self._sending, bucket.patience(_PATIENCE_SECONDS):
            try:
                for upload in self._uploads:
                    self._confirm()
                    upload.send()
            except UserError as error:
                self.refusal = error
            except OSError as error:
                return error
        return None

    def close(self, upload: bool = True) -> None:
        self._closed.set()
        if upload and (error := self.flush()):
            _log.warning("The last rows of the logs are lost. %s", error)

    def _upload_regularly(self) -> None:
        failures = 0
        while not self._closed.wait(_UPLOAD_SECONDS):
            failures = failures + 1 if (error := self.flush()) else 0
            if failures == 2:
                _log.warning("The logs are not being uploaded, but training goes on. %s", error)

    def _new_event_file(self) -> epath.Path:
        return self._workdir / "tensorboard" / f"events.out.tfevents.{time.time():.6f}.amssjax"

    def _event(self, step: int, **content: Any) -> None:
        self._events.write(_record(step, **content))


def _record(step: int, **content: Any) -> bytes:
    record = io.BytesIO()
    RecordWriter(record).write(Event(wall_time=time.time(), step=step, **content).SerializeToString())
    return record.getvalue()


def _is_row_until(line: str, step: int) -> bool:
    try:
        return json.loads(line)["step"] <= step
    except (ValueError, KeyError, TypeError):  # A line that a kill cut short.
        return False
