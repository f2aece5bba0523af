"""The `.htspy` voice file. Its layout is in docs/voice-file.md."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from hts_py.acoustics.world import Analysis
from hts_py.archive import Arrays, read_archive, write_archive
from hts_py.clustering.trees import Tied, Trees
from hts_py.files import PathLike
from hts_py.hmm.gaussians import Gaussians, Layout
from hts_py.labels.questions import QuestionSet
from hts_py.voice.model import STREAMS, ContextModel, layouts

KIND = "hts_py voice"
VERSION = 1


def pack(groups: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Named tuples of arrays as `<group>/<field>` arrays."""
    return {f"{name}/{field}": array for name, group in groups.items() for field, array in group._asdict().items()}


def unpack(arrays: Arrays, name: str, kind: Any) -> Any:
    return kind(*(arrays[f"{name}/{field}"] for field in kind._fields))


def write_voice(path: PathLike, fields: Mapping[str, Any]) -> None:
    model = fields["model"]
    header = {
        "analysis": asdict(fields["analysis"]),
        "states": model.states,
        "phones": sorted(fields["phones"]),
        "training": fields["training"],
        **model.questions.to_json(),
    }
    trees, gaussians = ({name: part[index] for name, part in model.parts.items()} for index in (0, 1))
    write_archive(path, KIND, VERSION, header, pack(trees) | pack(gaussians))


def read_voice(path: PathLike) -> dict[str, Any]:
    """The fields of a `Voice`, checked so that synthesis cannot fail on them."""
    with read_archive(path, KIND, VERSION) as (header, arrays):
        analysis, questions = Analysis(**header["analysis"]), QuestionSet.from_json(header)
        parts = {}
        for name, layout in layouts(analysis, header["states"]).items():
            parts[name] = Tied(unpack(arrays, name, Trees), unpack(arrays, name, Gaussians))
            try:
                _check(parts[name], layout, header["states"] if name in STREAMS else 1, len(questions))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return {
            "analysis": analysis,
            "model": ContextModel(questions, parts),
            "phones": frozenset(map(str, header["phones"])),
            "training": dict(header["training"]),
        }


def _check(part: Tied, layout: Layout, trees: int, questions: int) -> None:
    mean, variance, weight = part.gaussians
    part.trees.check(questions, len(mean))
    if len(part.trees.roots) != trees or trees < 1:
        raise ValueError(f"it has {len(part.trees.roots)} trees, not {trees}")
    if not mean.shape == variance.shape == (len(weight), layout.dims) or weight.shape[1:] != (layout.blocks,):
        raise ValueError(f"its Gaussians are not of {layout.dims} dimensions")
    if not all(np.isfinite(array).all() for array in part.gaussians) or (variance <= 0).any():
        raise ValueError("it holds a variance that is not positive, or a value that is not a number")
    if ((weight <= 0) | (weight > 1)).any():
        raise ValueError("it holds a weight outside 0 to 1")
