"""Measures of a repair. Audio is [sample][channel]."""
import numpy as np
from scipy import optimize, signal


def sdr(clean: np.ndarray, other: np.ndarray) -> float:
    """Signal-to-distortion ratio in dB."""
    return float(10 * np.log10(np.square(clean).sum() / (np.square(clean - other).sum() + 1e-30)))


def gain(clean: np.ndarray, damaged: np.ndarray, restored: np.ndarray) -> float:
    """The rise in SDR, in dB."""
    return sdr(clean, restored) - sdr(clean, damaged)


def clip_level(clean: np.ndarray, target_sdr: float) -> float:
    """The level, as a 32-bit float, at which clipping both signs leaves that SDR."""
    sizes = np.abs(clean).ravel()
    allowed = np.square(sizes).sum() * 10 ** (-target_sdr / 10)
    level = optimize.brentq(lambda at: np.square(sizes[sizes > at] - at).sum() - allowed, 0, sizes.max(), xtol=1e-9)
    return float(np.float32(level))


def matched_in_level(clean: np.ndarray, other: np.ndarray, block: int) -> np.ndarray:
    """`other` at the volume that fits best in each block, so that a limiter's cut is not counted as error."""
    matched = other.copy()
    for start in range(0, len(clean), block):
        piece = matched[start:start + block]
        piece *= np.vdot(clean[start:start + block], piece) / (np.vdot(piece, piece) + 1e-30)
    return matched


def noise_to_mask(clean: np.ndarray, other: np.ndarray, rate: int) -> float:
    """How far the error lies above what the clean sound masks, in dB; lower is better.

    The mean ratio over half-Bark bands and 43 ms frames. The mask is the bands' energy, spread by 27 dB a Bark
    downward and 12 upward, less 3 dB to 12 Bark and a quarter dB for each Bark above. The threshold of hearing
    is a floor under it, with the clean sound's RMS heard at 75 dB SPL."""
    size = 2 ** round(np.log2(0.043 * rate))
    hertz, _, spectra = signal.spectrogram(np.stack([clean.T, (other - clean).T]), rate, "hann", size, size // 2,
                                           detrend=False, scaling="spectrum")
    heard = (hertz > 70) & (hertz < 18000)
    band_of_bin = np.floor(2 * 7 * np.arcsinh(hertz[heard] / 650))
    bands = np.unique(band_of_bin)
    sound, error = (band_of_bin == bands[:, None]) @ spectra[:, :, heard]
    bark = (bands + 0.5) / 2
    above = bark[:, None] - bark
    spread = 10 ** (np.minimum(27 * above, -12 * above) / 10)
    mask = 10 ** (-np.maximum(3, bark / 4) / 10)[:, None] * (spread / spread.sum(0) @ sound)
    kilohertz = 0.65 * np.sinh(bark / 7)
    quiet = 3.64 * kilohertz**-0.8 - 6.5 * np.exp(-0.6 * (kilohertz - 3.3)**2) + 1e-3 * kilohertz**4
    floor = np.square(clean).mean() * 10 ** ((quiet - 75) / 10)
    return float(10 * np.log10((error / (mask + floor[:, None])).mean() + 1e-30))
