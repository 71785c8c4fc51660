"""Prepares corpora ahead of training, and says what is in them."""

import collections
from collections.abc import Sequence

from ml_collections import ConfigDict

from amssjax import files
from data_pipelines.blend import open_blend
from data_pipelines.corpora.corpus import Corpus, open_corpus
from data_pipelines.corpora.layout import SPLITS
from data_pipelines.corpora.shares import Locations
from data_pipelines.store.prepare import PreparedData, prepare

_MOST_NAMES = 10


def prepare_corpora(
    locations: Locations,
    config: ConfigDict,
    *,
    data_dir: files.PathLike | None = None,
    groups: Sequence[str] = (),
) -> str:
    """Prepares each corpus. Returns their summaries, and what a run would take from each."""
    blend = open_blend(locations, groups, config.data.corpus_weights, config.data.studio_songs)
    corpora = list(blend.corpora.values())
    prepared = [prepare(corpus, config.sample_rate, data_dir) for corpus in corpora]
    rows = [("note", note) for note in (*blend.notes, blend.validation_fault()) if note]
    if len(corpora) > 1:
        shares = [("", line) for line in blend.with_data(prepared).shares()]
        rows = [("together", ", ".join(blend.sources)), *shares, *rows]
    return "\n\n".join(filter(None, [*map(summary, corpora, prepared), _table(rows)]))


def prepare_corpus(
    location: files.PathLike,
    sample_rate: int,
    *,
    data_dir: files.PathLike | None = None,
    groups: Sequence[str] = (),
) -> tuple[Corpus, PreparedData]:
    corpus = open_corpus(location, groups)
    return corpus, prepare(corpus, sample_rate, data_dir)


def summary(corpus: Corpus, prepared: PreparedData) -> str:
    """The sources and their raw tracks, the size of each split, the notes, and where the data is."""
    raw_names = collections.defaultdict(set)
    for split in SPLITS:
        for track in corpus.tracks(split):
            for name, source in track.recording.members.items():
                raw_names[source].add(name)
    rows = [("corpus", corpus.name), ("sources", ", ".join(corpus.sources))]
    for source in corpus.sources:
        if raw_names[source] != {source}:
            names = sorted(raw_names[source])
            more = f" + {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
            rows.append(("", f"{source} = {' + '.join(names[:_MOST_NAMES])}{more}"))
    for split in SPLITS:
        count = len(corpus.tracks(split))
        length = f", {_duration(prepared.seconds(split))}" if split in prepared.splits else ""
        rows.append((split, f"{count} track{'' if count == 1 else 's'}{length}"))
    rows += [("note", note) for note in corpus.notes]
    rows += [("rate", f"{prepared.sample_rate} Hz"), ("data", str(prepared.path))]
    return _table(rows)


def _table(rows: Sequence[tuple[str, str]]) -> str:
    return "\n".join(f"{label:<8} {text}" for label, text in rows)


def _duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 120 else f"{seconds / 60:.1f} min"
