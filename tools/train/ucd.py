"""Reads and writes .ucd dictionaries. docs/dictionary-format.md gives the layout."""
import dataclasses
import struct
import zlib
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from constants import C
from model import Dictionary
from shape import Shape
from torch import Tensor

MAGIC, VERSION, FOURIER = b"UNCLIPD\n", 1, 1
HEADER = struct.Struct("<8s3I")
SIZES = struct.Struct(f"<{1 + len(dataclasses.fields(Shape))}I")


def matrices(dictionary: Dictionary) -> list[Tensor]:
    staged = zip(dictionary.stage_first, dictionary.stage_second)
    return [dictionary.window_first, dictionary.window_second, dictionary.context_first, dictionary.context_second,
            *(matrix for pair in staged for matrix in pair)]


@torch.no_grad()
def encode(dictionary: Dictionary) -> bytes:
    arrays = [dictionary.past_decays(), dictionary.warm_weight.exp(), dictionary.windows, dictionary.trained_steps(),
              *(part for matrix in matrices(dictionary) for part in (matrix[:, :-1], matrix[:, -1]))]
    body = SIZES.pack(FOURIER, *dataclasses.astuple(dictionary.shape)) \
        + torch.cat([array.flatten() for array in arrays]).numpy().astype("<f4").tobytes()
    return HEADER.pack(MAGIC, VERSION, HEADER.size + len(body), zlib.crc32(body)) + body


@torch.no_grad()
def read(path: Path) -> Dictionary:
    data = path.read_bytes()
    if len(data) < HEADER.size + SIZES.size or not data.startswith(MAGIC):
        raise ValueError(f"{path}: not an unclip dictionary")
    _, version, size, checksum = HEADER.unpack_from(data)
    kind, *sizes = SIZES.unpack_from(data, HEADER.size)
    if version <= VERSION and (size != len(data) or checksum != zlib.crc32(data[HEADER.size:])):
        raise ValueError(f"{path}: the dictionary is damaged")
    if version > VERSION or kind != FOURIER:
        raise ValueError(f"{path}: made by a newer version of unclip")
    dictionary = Dictionary(Shape(*sizes))
    steps = torch.empty(dictionary.shape.iterations, 3)
    rest = torch.from_numpy(np.frombuffer(data, "<f4", offset=HEADER.size + SIZES.size).astype("f"))[C.PASTS:]
    for array in (dictionary.warm_weight, dictionary.windows, steps,
                  *(part for matrix in matrices(dictionary) for part in (matrix[:, :-1], matrix[:, -1]))):
        array.copy_(rest[:array.numel()].view(array.shape))
        rest = rest[array.numel():]
    dictionary.warm_weight.log_()
    dictionary.schedule.copy_(torch.stack([-0.5 * steps[:, 0].log(), steps[:, 1].logit(1e-6),
                                           (steps[:, 2] / 0.3).clamp(-0.999999, 0.999999).atanh()]))
    return dictionary


@torch.no_grad()
def reshaped(start: Dictionary, shape: Shape) -> Dictionary:
    """`start` as a first guess for other sizes: stages, iterations and width are stretched."""
    def nearest(old: int, new: int) -> Tensor:
        return torch.linspace(0, old - 1, new).round().long()

    stages = nearest(start.shape.stages, shape.stages)
    values = dict(start.state_dict(), stage_first=start.stage_first[stages], stage_second=start.stage_second[stages])
    by_stage = start.schedule.view(3, start.shape.stages, -1)[:, stages]
    values["schedule"] = by_stage[..., nearest(start.shape.stage_iterations, shape.stage_iterations)].flatten(1)
    dictionary = Dictionary(dataclasses.replace(shape, hidden=max(shape.hidden, start.shape.hidden),
                                                memory=start.shape.memory))
    # Added hidden units listen at random, and say nothing yet.
    added = dictionary.shape.hidden - start.shape.hidden
    for network in ("context", "stage"):
        first, second = values[f"{network}_first"], values[f"{network}_second"]
        fresh = getattr(dictionary, f"{network}_first")[..., start.shape.hidden:, :]
        values[f"{network}_first"] = torch.cat([first, fresh], -2)
        values[f"{network}_second"] = torch.cat([F.pad(second[..., :-1], (0, added)), second[..., -1:]], -1)
    dictionary.load_state_dict(values)
    return dictionary
