"""How soon the page reopens a separated song, and how soon a sentence is heard. It drives Chromium.

    python benchmarks/speed/page.py [--minutes 4] [-m builtin]

The song is synthetic, in stereo at 44.1 kHz. The server starts anew before the reopening, so only the
project's files are kept. A sentence counts as heard when the page has put its sound on the audio clock,
plus the 0.08 s by which it works ahead.
"""

import argparse
import json
import os
import shutil
import tempfile
import time
import urllib.request
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from playwright.sync_api import Page, expect, sync_playwright

from amssjax.web.server import listen, serving
from amssjax.workflows.editing.recordings import open_editor
from data_pipelines import band

RATE, BAR_SECONDS, LEAD_SECONDS = 44100, 10, 0.08
SENTENCES = (
    "decrease the volume of vocals by 6 dB",
    "boost bass by 4 dB below 120 Hz",
    "add hall reverb to vocals at -12 dB",
    "apply medium compression to drums",
    "shift the pitch of vocals up by 2 semitones",
    "normalise to -14 LUFS",
)
# The play button is busy for as long as what sounds is not the latest list.
UNTIL_HEARD = """sentence => new Promise(done => {
    const [play, began] = [document.getElementById("play"), performance.now()];
    document.getElementById("sentence").value = sentence;
    document.getElementById("say").requestSubmit();
    const timer = setInterval(() => {
      if (play.getAttribute("aria-busy") === "true") return;
      clearInterval(timer);
      done((performance.now() - began) / 1000);
    }, 5);
})"""
UNTIL_DRAWN = """() => new Promise(done => setInterval(() => {
    if (document.querySelector("#timeline[aria-busy=false]")) done(performance.now() / 1000);
}, 5))"""


def ask(url: str, body: bytes | None = None) -> Any:
    with urllib.request.urlopen(url, body) as reply:
        return json.load(reply)


def separate(url: str, song: Path) -> str:
    key = ask(f"{url}/api/projects?name={song.name}", song.read_bytes())["id"]
    while not (state := ask(f"{url}/api/projects/{key}"))["ready"]:
        if state["job"]["state"] == "failed":
            raise SystemExit(state["job"]["problem"])
        time.sleep(0.5)
    return key


def heard_after(page: Page, sentence: str, share: float) -> float:
    """With the playhead at that share of the song. The edit is undone again."""
    ruler = page.locator("#ruler")
    ruler.click(position={"x": 1 + share * ruler.evaluate("ruler => ruler.clientWidth"), "y": 9})
    expect(page.locator("#play")).to_have_attribute("aria-busy", "false")
    seconds = page.evaluate(UNTIL_HEARD, sentence)
    expect(page.locator("#edits .text")).to_have_text([sentence])
    page.locator("#undo").click()
    expect(page.locator("#edits .text")).to_have_count(0)
    return seconds + LEAD_SECONDS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=4)
    parser.add_argument("-m", "--model", default="builtin")
    args = parser.parse_args()
    editor = open_editor(args.model)
    expect.set_options(timeout=120_000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        os.environ["AMSSJAX_PROJECTS"], song = folder, Path(folder) / "song.wav"
        bars = np.sum(list(band.song(0, RATE, BAR_SECONDS).values()), axis=0)
        soundfile.write(
            song, np.resize(bars / np.abs(bars).max() / 2, (round(60 * args.minutes * RATE), 2)), RATE
        )
        with listen(0) as listener, serving(editor, listener, 500) as server:
            key = separate(server.url, song)
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page()
        with listen(0) as listener, serving(editor, listener, 500) as server:
            page.goto(f"{server.url}/?project={key}")
            print(f"Reopened, with its waveforms, in {page.evaluate(UNTIL_DRAWN):.2f} s")
            page.locator("#loop").click()
            page.locator("#play").click()
            # A rendering starts at the beginning of the song, so a late playhead waits longest. Each sentence
            # is followed by five others before it comes again, and so is never still kept.
            for share in (0.0, 0.75):
                print(f"With the playhead at {share:.0%} of the song, heard after:")
                for sentence in SENTENCES:
                    print(f"{heard_after(page, sentence, share):6.2f} s  {sentence}", flush=True)


if __name__ == "__main__":
    main()
