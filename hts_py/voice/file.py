"""The `.htspy` voice file. Its layout is in docs/reference/voice-file.md."""

import hashlib
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from hts_py.frontend import FRONT_ENDS
from hts_py.labels.babble import KeptBabble
from hts_py.labels.known_formats import FORMATS
from hts_py.models import MODELS
from hts_py.prosody.tunes import checked
from hts_py.support.archive import Arrays, read_archive, write_archive
from hts_py.support.errors import prefixed
from hts_py.support.files import PathLike
from hts_py.support.registry import Registry
from hts_py.vocoders import VOCODERS

KIND = "hts_py voice"
VERSION = 3
_PARTS: dict[str, Registry[Any]] = {"front_end": FRONT_ENDS, "model": MODELS, "vocoder": VOCODERS}


def write_voice(path: PathLike, fields: Mapping[str, Any]) -> None:
    """Write the fields of a `Voice`. A speaker's array that the average has too is stored once."""
    header, arrays = _packed(path, fields)
    common = {}
    if fields["speakers"]:
        common = {_digest(array): name for name, array in arrays.items()}
        header["speakers"] = []
    for number, (name, speaker) in enumerate(fields["speakers"].items()):
        own_header, own = _packed(path, vars(speaker))
        shared = {}
        for key, array in own.items():
            digest = _digest(array)
            if digest in common:
                shared[key] = common[digest]
            else:
                arrays[f"speakers/{number}/{key}"] = array
        header["speakers"].append({"name": name, "shared": shared, **own_header})
    write_archive(path, KIND, VERSION, header, arrays)


def _digest(array: np.ndarray) -> Hashable:
    return array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).digest()


def _under(prefix: str, arrays: Arrays) -> dict[str, np.ndarray]:
    """Return the arrays whose names have this prefix, without it."""
    names = [name for name in arrays if name.startswith(prefix)]
    return {name.removeprefix(prefix): arrays[name] for name in names}


def _packed(path: PathLike, fields: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the header and the arrays of one voice, without its speakers."""
    header = {
        "language": fields["language"],
        "context_format": fields["context_format"] and fields["context_format"].name,
        "phones": sorted(fields["phones"]),
        "training": fields["training"],
        "tunes": dict(fields["tunes"]),
    }
    arrays: dict[str, np.ndarray] = {"babble": fields["babble"].data} if fields["babble"] else {}
    for role, registry in _PARTS.items():
        header[role] = None
        part = fields[role]
        if part:
            with prefixed(path):
                settings, own = part.to_archive()
            header[role] = {"kind": registry.name_of(part), "settings": settings}
            arrays |= {f"{role}/{name}": array for name, array in own.items()}
    return header, arrays


def read_voice(path: PathLike, mapped: bool = False) -> dict[str, Any]:
    """Return the fields of a `Voice`, checked so that synthesis cannot fail on them.

    `speakers` holds the fields of each speaker.
    """
    with read_archive(path, KIND, VERSION, mapped) as (header, arrays):
        for array in arrays.values():
            if array.dtype.kind == "f" and not np.isfinite(array).all():
                raise ValueError("it holds a value that is not a number")
        if header["version"] == 1:
            header, arrays = _from_version_1(header, arrays)
        speakers = {}
        for number, own in enumerate(header.get("speakers", ())):
            shared = {key: arrays[name] for key, name in own["shared"].items()}
            own_arrays = shared | _under(f"speakers/{number}/", arrays)
            speakers[str(own["name"])] = _unpacked(path, own, own_arrays)
        return _unpacked(path, header, arrays) | {"speakers": speakers}


def _unpacked(path: PathLike, header: Mapping[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Return the fields of one voice, without its speakers."""
    fields = {
        "language": header["language"] and str(header["language"]),
        "context_format": header["context_format"] and FORMATS[header["context_format"]],
        "phones": frozenset(map(str, header["phones"])),
        "training": dict(header["training"]),
        "front_end": None,
        "babble": KeptBabble(arrays["babble"]) if "babble" in arrays else None,
    }
    with prefixed(path):
        fields["tunes"] = checked(dict(header.get("tunes", {})))
    for role, registry in _PARTS.items():
        if role == "front_end" and header[role] is None:
            continue
        own = _under(f"{role}/", arrays)
        with prefixed(path):
            kind = registry[header[role]["kind"]]
            fields[role] = kind.from_archive(header[role]["settings"], own)
    return fields


def _from_version_1(header: Mapping[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    """Rewrite a file of version 1, where `language` stood for the contexts' format and the front end."""
    formats = {"en": "HTS_TTS_ENG", "ja": "HTS_TTS_JPN"}
    front_ends = {"en": "festival", "ja": "openjtalk"}
    language = header["language"]
    prosody = header["prosody"]
    if prosody:
        prosody = dict(prosody)
        prosody["context_format"] = formats[prosody.pop("language")]
    front_end = None
    if language in front_ends:
        front_end = {"kind": front_ends[language], "settings": {"language": language}}
    added = {
        "context_format": None if header["derived"] else formats.get(language),
        "front_end": front_end,
        "model": {
            "kind": "boosted" if header["boosted"] else "clustered",
            "settings": {**header, "prosody": prosody},
        },
        "vocoder": {"kind": "world", "settings": {}},
    }
    return {**header, **added}, {f"model/{name}": array for name, array in arrays.items()}
