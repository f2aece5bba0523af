"""A folder of recordings with its labels, as `eval` and `align` take them."""

import logging
from pathlib import Path

from hts_py.errors import HtsError
from hts_py.files import PathLike
from hts_py.labels.label import Label
from hts_py.labels.reader import read_label
from hts_py.pairing import AUDIO_SUFFIXES, LABEL_SUFFIXES, files_by_name, pair, read_list

log = logging.getLogger(__name__)


def labelled_recordings(audio: PathLike, labels: PathLike, listing: PathLike | None) -> dict[str, tuple[Path, Label]]:
    """By name. Every listed name must be there, or figures would be taken on another set than the one asked for."""
    recordings, label_files = files_by_name(audio, AUDIO_SUFFIXES), files_by_name(labels, LABEL_SUFFIXES)
    names, strays = pair(recordings, label_files, None if listing is None else read_list(listing))
    if listing is not None and strays:
        raise HtsError(f"{listing}: {'; '.join(strays)} (looked in {audio} and {labels})")
    if not names:
        raise HtsError(f"no recording in {audio} has a label of the same name in {labels}")
    for stray in strays:
        log.warning("left out: %s", stray)
    return {name: (recordings[name], read_label(label_files[name])) for name in names}
