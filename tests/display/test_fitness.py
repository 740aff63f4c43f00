"""The stored sweep ensembles are what today's code gives."""

import json

import numpy as np
import pytest
from scipy import stats

import pe_core as pe
from pe_core import published
from pe_core.display import cache, fitness

# Processors differ in rounding, which diffusion damps. The file keeps six digits.
TOLERANCE = 1e-4


@pytest.fixture(autouse=True)
def default_build(monkeypatch):
    monkeypatch.delenv("PE_FULL_ENSEMBLES", raising=False)


@pytest.mark.parametrize(("kernel", "eta"), published.MTPT_AIC)
@pytest.mark.parametrize("n", [1000, 3000, pytest.param(10000, marks=pytest.mark.thorough)])
def test_a_stored_run_of_each_case_is_what_the_sweep_gives(kernel, eta, n):
    seed = pe.ensemble(lambda seed: seed, 2, seed=fitness.SEED).seeds[1]
    run = pe.simulate_mtpt(n, kernel=kernel, eta=eta, scheme="sweep", seed=seed)
    stored = fitness.final_errors(kernel, eta, "sweep", n)[1]
    assert stored == pytest.approx(run.mse[-1], rel=TOLERANCE), f"run {fitness.COMMAND}"


@pytest.mark.parametrize("n", fitness.STORED_SIZES)
@pytest.mark.parametrize("case", published.MTPT_AIC)
def test_the_stored_ensembles_have_the_papers_sizes(case, n):
    assert len(set(fitness.final_errors(*case, "sweep", n))) == published.MTPT_RUNS[n]


def test_the_stored_ensembles_serve_only_the_papers_diffusion(monkeypatch):
    monkeypatch.setattr(cache, "memo", lambda function: function)
    monkeypatch.setattr(fitness, "STORED_SIZES", published.SIZES)
    monkeypatch.setattr(fitness, "_LARGEST_LIVE", 30)
    monkeypatch.setitem(published.MTPT_RUNS, 30, 8)
    doubled = fitness.curve("collision", 1, "sweep", diffusion=2e-3)
    seeds = pe.ensemble(lambda seed: seed, 2, seed=fitness.SEED).seeds
    errors = [pe.simulate_mtpt(30, scheme="sweep", diffusion=2e-3, seed=s).mse[-1] for s in seeds]
    assert doubled.sizes.tolist() == [30]
    assert doubled.aic == pytest.approx([2 * np.log(np.mean(errors))])


def test_the_command_writes_what_a_full_build_computes(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "memo", lambda function: function)
    monkeypatch.setattr(fitness, "FILE", tmp_path / "stored.json")
    monkeypatch.setattr(fitness, "STORED_SIZES", (30,))
    monkeypatch.setitem(published.MTPT_RUNS, 30, 2)
    with pytest.raises(RuntimeError, match=f"missing.*{fitness.COMMAND}"):
        fitness.swept_masses(30)
    fitness.write()
    assert json.loads(fitness.FILE.read_text())["command"] == fitness.COMMAND
    read = [*fitness.final_errors("sph", 1, "sweep", 30), *fitness.swept_masses(30)]
    fitness.FILE.unlink()
    monkeypatch.setenv("PE_FULL_ENSEMBLES", "1")
    computed = [*fitness.final_errors("sph", 1, "sweep", 30), *fitness.swept_masses(30)]
    assert read == pytest.approx(computed, rel=1e-5)


def test_a_curves_margin_is_students_interval_on_the_scale_of_the_aic():
    mse = np.random.default_rng(1).normal(1, 0.001, 5)
    low, high = stats.ttest_1samp(mse, 0).confidence_interval(0.95)
    assert fitness.Curve({100: mse}).margin == pytest.approx(np.log(high / low), rel=1e-4)


def test_a_curve_ties_only_the_sizes_that_its_runs_cannot_separate():
    noise = np.array([0.9, 1, 1.1] * 3)
    # At a hundred times the particles, a tenth of the MSE leaves COMIC as it was.
    curve = fitness.Curve({10: 5 * noise, 100: noise, 10000: 0.101 * noise})
    assert (curve.best, curve.tied) == (100, [100, 10000])
    assert curve.rise(100, 10)[0] == pytest.approx(2 * np.log(5) - np.log(10))
