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

MAGIC, VERSION = b"UNCLIPD\n", 1
HEADER = struct.Struct("<8s3I")
FOURIER, FOURIER_LIGHT = 1, 4
# By kind: the kind, and the fields of Shape that it stores.
SIZES = {FOURIER: struct.Struct("<12I"), FOURIER_LIGHT: struct.Struct("<14I")}


def matrices(dictionary: Dictionary) -> list[Tensor]:
    staged = zip(dictionary.stage_first, dictionary.stage_second)
    return [dictionary.window_first, dictionary.window_second, dictionary.context_first, dictionary.context_second,
            *(matrix for pair in staged for matrix in pair)]


@torch.no_grad()
def encode(dictionary: Dictionary) -> bytes:
    arrays = [dictionary.past_decays(), dictionary.warm_weight.exp(), dictionary.windows, dictionary.trained_steps(),
              *(part for matrix in matrices(dictionary) for part in (matrix[:, :-1], matrix[:, -1]))]
    sizes = dataclasses.astuple(dictionary.shape)
    body = SIZES[FOURIER_LIGHT].pack(FOURIER_LIGHT, *sizes) if dictionary.shape.light_stages \
        else SIZES[FOURIER].pack(FOURIER, *sizes[:-2])
    body += torch.cat([array.flatten() for array in arrays]).numpy().astype("<f4").tobytes()
    return HEADER.pack(MAGIC, VERSION, HEADER.size + len(body), zlib.crc32(body)) + body


@torch.no_grad()
def read(path: Path) -> Dictionary:
    data = path.read_bytes()
    if len(data) < HEADER.size + SIZES[FOURIER_LIGHT].size or not data.startswith(MAGIC):
        raise ValueError(f"{path}: not an unclip dictionary")
    _, version, size, checksum = HEADER.unpack_from(data)
    kind, = struct.unpack_from("<I", data, HEADER.size)
    if version <= VERSION and (size != len(data) or checksum != zlib.crc32(data[HEADER.size:])):
        raise ValueError(f"{path}: the dictionary is damaged")
    if version > VERSION or kind not in SIZES:
        raise ValueError(f"{path}: not a Fourier dictionary, or made by a newer version of unclip")
    dictionary = Dictionary(Shape(*SIZES[kind].unpack_from(data, HEADER.size)[1:]))
    steps = torch.empty(dictionary.schedule.T.shape)
    rest = torch.from_numpy(np.frombuffer(data, "<f4", offset=HEADER.size + SIZES[kind].size).astype("f"))[C.PASTS:]
    for array in (dictionary.warm_weight, dictionary.windows, steps,
                  *(part for matrix in matrices(dictionary) for part in (matrix[:, :-1], matrix[:, -1]))):
        array.copy_(rest[:array.numel()].view(array.shape))
        rest = rest[array.numel():]
    dictionary.warm_weight.log_()
    dictionary.schedule.copy_(torch.stack([-0.5 * steps[:, 0].log(), steps[:, 1].logit(1e-6),
                                           (steps[:, 2] / 0.3).clamp(-0.999999, 0.999999).atanh()]))
    return dictionary


def nearest(old: int, new: int) -> Tensor:
    return torch.linspace(0, old - 1, new).round().long()


def with_width(first: Tensor, second: Tensor, fresh: Tensor) -> tuple[Tensor, Tensor]:
    """A network with as many hidden units as `fresh`. Added ones say nothing yet; or else the weakest go."""
    added = fresh.shape[-2] - first.shape[-2]
    weights, biases = second[..., :-1], second[..., -1:]
    if added >= 0:
        first, weights = torch.cat([first, fresh[..., first.shape[-2]:, :]], -2), F.pad(weights, (0, added))
    else:
        kept = (first.norm(dim=-1) * weights.norm(dim=-2)).topk(fresh.shape[-2]).indices
        first, weights = first.take_along_dim(kept[..., None], -2), weights.take_along_dim(kept[..., None, :], -1)
    return first, torch.cat([weights, biases], -1)


@torch.no_grad()
def reshaped(start: Dictionary, shape: Shape) -> Dictionary:
    """`start` as a first guess for other sizes: stages, iterations and width are stretched."""
    old = start.shape
    light = old.stages_for(old.light_stages > 0)
    stages = torch.cat([nearest(old.stages, shape.stages), light.start + nearest(len(light), shape.light_stages)])
    values = dict(start.state_dict(), stage_first=start.stage_first[stages], stage_second=start.stage_second[stages])
    by_stage = start.schedule.view(3, -1, old.stage_iterations)[:, stages]
    values["schedule"] = by_stage[..., nearest(old.stage_iterations, shape.stage_iterations)].flatten(1)
    dictionary = Dictionary(dataclasses.replace(shape, memory=old.memory))
    for first, second in (("context_first", "context_second"), ("stage_first", "stage_second")):
        values[first], values[second] = with_width(values[first], values[second], getattr(dictionary, first))
    dictionary.load_state_dict(values)
    return dictionary
