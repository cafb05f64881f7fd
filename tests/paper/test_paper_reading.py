"""The library and the baselines against the paper's formulas in plain NumPy, and against a linear programme."""
import numpy as np
import pytest
import recordings
import synthetic
from admm import NESTED, SPLIT
from damage import Damage
from scipy.optimize import linprog
from unclip import Coding, Dictionary, Measurement, code, learn

DAMAGES = [Damage("clip", 0.4), Damage("quantize", 3), Damage("sign", 1)]
ATOMS, CLEAN = synthetic.make_signals(20, 4, seed=2)
DICTIONARY = Dictionary.from_atoms(ATOMS)


def soft(level):
    return lambda codes, step: np.sign(codes) * np.maximum(np.abs(codes) - step * level, 0)


def hard(count):
    return lambda codes, _: codes * (np.abs(codes) >= np.sort(np.abs(codes))[:, [-count]])


def algorithm_1(atoms, project, codes, shrink, iterations, accelerated=False):
    step, ahead, t = 1 / np.linalg.norm(atoms, 2)**2, codes, 1
    for _ in range(iterations):
        signals, next_t = ahead @ atoms, (1 + np.sqrt(1 + 4 * t * t)) / 2
        fresh = shrink(ahead + step * (project(signals) - signals) @ atoms.T, step)
        ahead, codes, t = fresh + accelerated * (t - 1) / next_t * (fresh - codes), fresh, next_t
    return codes


def problem(damage):
    """The library's measurement, and for NumPy the projection and the first codes."""
    measured = damage.apply(CLEAN)
    start = measured @ ATOMS.T * (damage.kind == "sign")
    return damage.consistent(measured), lambda signals: signals.clip(*damage.box(measured)), start


@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize("method, shrink", [("l1", soft(0.05)), ("sparse", hard(5))], ids=["l1", "sparse"])
@pytest.mark.parametrize("damage", DAMAGES, ids=str)
def test_algorithm_1(damage, method, shrink, accelerated):
    measurement, project, start = problem(damage)
    coding = Coding(method, 25, lambda_=0.05, sparsity=5, accelerated=accelerated)
    codes, _ = code(DICTIONARY, measurement, coding)
    assert codes == pytest.approx(algorithm_1(ATOMS, project, start, shrink, 25, accelerated), abs=1e-4)


def test_algorithm_1_on_a_general_linear_measurement():
    matrix = np.random.default_rng(1).normal(size=(20, 32))
    observed = CLEAN @ matrix.T
    measurement = Measurement.linear(observed, matrix)

    def project(signals):
        return signals - (signals @ matrix.T - observed) @ np.linalg.inv(matrix @ matrix.T) @ matrix

    codes, _ = code(DICTIONARY, measurement, Coding("l1", 25, lambda_=0.05))
    assert codes == pytest.approx(algorithm_1(ATOMS, project, 0 * codes, soft(0.05), 25), abs=1e-4)


@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize("damage", DAMAGES[:2], ids=str)
def test_algorithm_2(damage, accelerated):
    measurement, project, expected = problem(damage)
    level, active = np.abs(project(0 * CLEAN) @ ATOMS.T).max(1, keepdims=True), True
    while np.any(active):
        expected = np.where(active, algorithm_1(ATOMS, project, expected, soft(level), 30, accelerated), expected)
        signals = expected @ ATOMS
        level, active = level / 2, np.square(signals - project(signals)).sum(1, keepdims=True) / 2 > 1e-3
    coding = Coding("adaptive", 10000, target_cost=1e-3, stage_tolerance=0, stage_iterations=30,
                    accelerated=accelerated)
    assert code(DICTIONARY, measurement, coding)[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method, shrink", [("l1", soft(0.05)), ("sparse", hard(5))], ids=["l1", "sparse"])
@pytest.mark.parametrize("damage", DAMAGES, ids=str)
def test_algorithm_3(damage, method, shrink):
    measurement, project, codes = problem(damage)
    atoms = ATOMS
    for _ in range(3):
        codes = algorithm_1(atoms, project, codes, shrink, 6)
        for _ in range(4):
            atoms = atoms + codes.T @ (project(codes @ atoms) - codes @ atoms) / np.linalg.norm(codes, 2)**2
            atoms = atoms / np.linalg.norm(atoms, axis=1, keepdims=True).clip(min=1)
    coding = Coding(method, 6, lambda_=0.05, sparsity=5)
    learned = learn(DICTIONARY, measurement, coding, rounds=3, updates=4)
    assert np.abs(atoms - ATOMS).max() > 0.002
    assert learned.dictionary.atoms == pytest.approx(atoms, abs=1e-4)
    assert learned.signals == pytest.approx(codes @ atoms, abs=1e-4)


@pytest.mark.parametrize("frame, count", [(256, 512), (30, 47), (40, 9), (1, 1)])
def test_the_dct_and_its_norm(frame, count):
    expected = np.cos(np.pi * np.outer(np.arange(count) + 0.5, np.arange(frame) + 0.5) / count)
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    dct = Dictionary.dct(frame, count, 1)
    assert np.abs(dct.atoms - expected).max() < 1e-6
    assert dct.squared_norm == pytest.approx(np.linalg.norm(expected, 2)**2, rel=1e-4)


@pytest.mark.parametrize("damage", DAMAGES[:2], ids=str)
def test_both_admms_and_algorithm_2_reach_the_least_l1_norm_in_the_box(admm, damage):
    measured = damage.apply(CLEAN)
    lo, hi = damage.box(measured)
    signed = np.vstack([ATOMS, -ATOMS]).T
    least = [linprog(np.ones(128), np.vstack([signed, -signed]), bounds.clip(max=1e3)).fun
             for bounds in np.hstack([hi, -lo])]
    patient = Coding("adaptive", 100000, target_cost=1e-8, stage_tolerance=0, stage_iterations=200, accelerated=True)
    for codes in (*(admm.solve(variant, ATOMS, (lo, hi), synthetic.ITERATIONS, synthetic.ADMM_TOLERANCE)[0]
                    for variant in (NESTED, SPLIT)),
                  code(DICTIONARY, damage.consistent(measured), patient)[0]):
        signals = codes @ ATOMS
        assert signals == pytest.approx(signals.clip(lo, hi), abs=3e-3)
        assert np.abs(codes).sum(1) == pytest.approx(least, rel=0.01)


def test_the_quantizer_has_as_many_levels_as_its_bits_allow():
    assert np.unique(Damage("quantize", 2).apply(np.linspace(-1, 1, 99))).tolist() == [-0.75, -0.25, 0.25, 0.75]


def test_only_the_angular_snr_ignores_volume():
    clean, estimate = np.array([3.0, 4.0]), np.array([40.0, 30.0])
    assert Damage("clip", 1).score(clean, 1.1 * clean) == pytest.approx(20)
    assert Damage("sign", 1).score(clean, estimate) == pytest.approx(10 * np.log10(25 / 2))


def test_frames_add_up_to_their_signal():
    assert recordings.overlap_add(recordings.frames_of(CLEAN.ravel())) == pytest.approx(CLEAN.ravel())
