"""Prints a hash of the float output for each of many streams, to show that a restructuring changes no sample.

    /usr/bin/python3 tests/release/fingerprint.py build/src/libunclip.so [PARAMETER_NUMBER=VALUE ...]

Run it on the builds before and after, on one machine, and compare. Hashes depend on compiler and libm, so none is kept.
"""
import ctypes
import hashlib
import itertools
import os
import sys
from pathlib import Path

import numpy as np

TESTS = Path(__file__).resolve().parents[1]
DICTIONARIES = ["live", "broadcast", "studio", "archive", "dct", "solver/data/version-1.ucd", "learn/data/dense-1.ucd"]
CLIP, QUANTIZE, SIGN, DROPOUT, NOISE = range(5)
THRESHOLD, AUTO, LAMBDA, ITERATIONS, BYPASS, GAIN, MAX_LIFT, LIMIT, CEILING, LINK = 0, 3, 4, 6, 7, 8, 9, 10, 11, 13
CHANGES = [(LAMBDA, 0.01), (LINK, 0), (ITERATIONS, 5), (GAIN, -3), (LIMIT, 0), (THRESHOLD, -14), (BYPASS, 1),
           (BYPASS, 0), (AUTO, 1), (LIMIT, 1), (CEILING, -12), (MAX_LIFT, 3), (LINK, 1)]


class Config(ctypes.Structure):
    _fields_ = [("size", ctypes.c_size_t), ("rate_hz", ctypes.c_uint32), ("channels", ctypes.c_uint32),
                ("dictionary", ctypes.c_void_p), ("input_step", ctypes.c_double), ("damage", ctypes.c_int),
                ("bits", ctypes.c_uint32), ("noise_level", ctypes.c_double)]


def with_dropouts(x, random):
    frames = x.shape[1]
    return x * (np.arange(frames) % (frames // 9) > frames // 400)


DAMAGE = {
    "hard": (CLIP, lambda x, random: x.clip(-0.25, 0.3)),
    "dithered": (CLIP, lambda x, random: x.clip(-0.3, 0.3) + random.normal(0, 3e-4, x.shape)),
    "soft": (CLIP, lambda x, random: 0.3 * np.tanh(x / 0.3)),
    "quantize": (QUANTIZE, lambda x, random: (np.floor(x * 8) + 0.5) / 8),
    "sign": (SIGN, lambda x, random: np.sign(x)),
    "dropout": (DROPOUT, with_dropouts),
    "noise": (NOISE, lambda x, random: x + random.normal(0, 0.03, x.shape)),
}


def programme(rate, channels, seconds, random):
    time = np.arange(int(rate * seconds)) / rate
    partials = np.sin(2 * np.pi * (random.uniform(80, 2500, (12, 1)) * time + random.random((12, 1))))
    swell = np.sin(np.pi * time / seconds * 2.5) ** 2
    return swell * (random.uniform(0.05, 0.15, (channels, 12)) @ partials)


def fingerprint(library, name, damage, audio, rate, block, fixed):
    dictionary = ctypes.c_void_p(library.unclip_dictionary_preset(name.encode()))
    if not dictionary:
        assert library.unclip_dictionary_load(ctypes.byref(dictionary), bytes(TESTS / name)) == 0
    channels, frames = audio.shape
    config = Config(ctypes.sizeof(Config), rate, channels, dictionary, 0, damage, 4, 0.03)
    stream = ctypes.c_void_p()
    assert library.unclip_create(ctypes.byref(stream), ctypes.byref(config)) == 0
    for parameter, value in fixed:
        library.unclip_set(stream, parameter, ctypes.c_double(value))
    audio = np.pad(audio, ((0, 0), (0, library.unclip_latency(stream)))).astype(np.float32)
    changes = list(zip(np.linspace(frames / 3, frames, len(CHANGES), endpoint=False), CHANGES))
    digest = hashlib.sha256()
    for at in range(0, audio.shape[1], block):
        while changes and changes[0][0] <= at:
            parameter, value = changes.pop(0)[1]
            library.unclip_set(stream, parameter, ctypes.c_double(value))
        buffers = (ctypes.c_void_p * channels)(*(row[at:].ctypes.data for row in audio))
        library.unclip_process(stream, buffers, buffers, ctypes.c_size_t(min(block, audio.shape[1] - at)))
        digest.update(np.array([library.unclip_read_meter(stream, meter, 0) for meter in range(6)]))
    library.unclip_destroy(stream)
    digest.update(audio)
    return digest.hexdigest()[:16]


def main(path, *settings):
    library = ctypes.CDLL(path)
    library.unclip_dictionary_preset.restype = ctypes.c_void_p
    library.unclip_read_meter.restype = ctypes.c_double
    fixed = [(int(number), float(value)) for number, value in (setting.split("=") for setting in settings)]
    cases = itertools.product(DICTIONARIES, DAMAGE, ["c", "sse2", "avx2", "avx512"])
    for seed, (name, damage, level) in enumerate(cases):
        random = np.random.default_rng(seed)
        os.environ["UNCLIP_KERNELS"] = level
        rate = int(random.choice([8000, 16000] if level == "c" else [8000, 22050, 44100, 48000, 96000, 192000]))
        channels, block = int(random.integers(1, 4)), int(random.choice([61, 256, 1000, 4096]))
        kind, spoil = DAMAGE[damage]
        seconds = (1.8 if name == "archive" else 0.6) * min(1, 48000 / rate)
        audio = spoil(programme(rate, channels, seconds, random), random)
        print(name, damage, level, rate, channels, block, fingerprint(library, name, kind, audio, rate, block, fixed))


if __name__ == "__main__":
    main(*sys.argv[1:])
