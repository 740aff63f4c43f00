import _thread
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from ensemble_runs import draw, endless, keeps_to_one_core, wait_for
from interrupts import ctrl_c_is_heard

from pe_core import simulate_mtpt
from pe_core._fast import threads
from pe_core.ensemble import ensemble
from pe_core.results import History, ParticleRun


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        distributed = pytest.importorskip("distributed")
        cluster = distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
        with cluster, distributed.Client(cluster) as client:
            yield client.get_executor()


def history(seed, times=(1.0, 2.0)):
    entropy, dilution_index, mse, masses = np.random.default_rng(seed).random((4, 2))
    return ParticleRun(np.array(times), entropy, dilution_index, mse, 0.1, masses, masses)


def assert_only_the_first_runs_began_and_they_stopped(folder, executor):
    # A worker comes free only once its endless run has ended.
    assert executor.submit(abs, -1).result(timeout=30) == 1
    wait_for(lambda: len([*folder.glob("*.stopped")]) == len([*folder.glob("*.started")]))
    assert 1 <= len([*folder.glob("*.started")]) <= 10
    assert {path.read_text() for path in folder.glob("*.stopped")} == {"CancelledError"}


def test_every_executor_gives_the_numbers_of_a_plain_loop(executor):
    result = ensemble(draw, 9, seed=1, executor=executor)
    assert result.seeds == ensemble(draw, 9, seed=1).seeds
    np.testing.assert_array_equal(result.runs, [draw(seed) for seed in result.seeds])


def test_mass_transfer_is_the_same_to_the_last_bit_on_every_executor(executor):
    simulate = partial(simulate_mtpt, 2000, eta=0.5, times=[0.01, 1, 100])
    result, on_threads = (ensemble(simulate, 4, seed=1, executor=pool) for pool in (executor, None))
    np.testing.assert_array_equal(result.mean.dilution_index, on_threads.mean.dilution_index)
    np.testing.assert_array_equal(result.runs[3].masses, simulate(seed=result.seeds[3]).masses)


def test_each_run_keeps_to_one_core(executor):
    assert ensemble(keeps_to_one_core, 3, executor=executor).runs == [True] * 3


def test_a_failure_reports_its_seed_and_stops_the_other_runs(executor, tmp_path):
    with pytest.raises(ZeroDivisionError, match="no luck") as caught:
        ensemble(partial(endless, tmp_path, second_fails=True), 60, seed=1, executor=executor)
    seed = (tmp_path / "failed").read_text()
    assert caught.value.__notes__ == [f"This run of the ensemble failed: simulate(seed={seed})"]
    assert_only_the_first_runs_began_and_they_stopped(tmp_path, executor)


def test_an_interrupt_stops_the_runs(executor, tmp_path):
    def interrupt():
        wait_for(lambda: any(tmp_path.glob("*.started")))
        _thread.interrupt_main()

    with ctrl_c_is_heard(), pytest.raises(KeyboardInterrupt):
        threading.Thread(target=interrupt).start()
        ensemble(partial(endless, tmp_path), 60, seed=1, executor=executor)
    assert_only_the_first_runs_began_and_they_stopped(tmp_path, executor)


def test_the_default_has_a_run_under_way_on_every_core():
    everyone = threading.Barrier(threads.cores(), timeout=30)
    arrivals = ensemble(lambda seed: everyone.wait(), everyone.parties).runs
    assert sorted(arrivals) == list(range(everyone.parties))


@pytest.mark.parametrize("make", [int, np.random.SeedSequence, np.random.default_rng])
def test_the_same_seed_object_gives_the_same_runs_twice(make):
    seed = make(7)
    first, second = (ensemble(draw, 4, seed=seed).runs for _ in range(2))
    np.testing.assert_array_equal(first, second)


def test_runs_are_independent_within_and_between_ensembles():
    results = [ensemble(draw, 500, seed=seed) for seed in (1, 2, None, None)]
    assert len({seed for result in results for seed in result.seeds}) == 2000
    first, second = (np.ravel(result.runs) for result in results[:2])
    correlations = np.corrcoef([first, np.roll(first, 3), second]) - np.eye(3)
    assert np.abs(correlations).max() < 4 / np.sqrt(first.size)


def test_a_longer_ensemble_begins_with_the_shorter_one():
    assert ensemble(draw, 8, seed=1).seeds[:3] == ensemble(draw, 3, seed=1).seeds


@pytest.mark.parametrize("field", ["entropy", "dilution_index", "mse"])
def test_simulations_are_summarised_as_a_history(field):
    result = ensemble(history, 5, seed=1)
    values = np.array([getattr(run, field) for run in result.runs])
    mean = values.sum(axis=0) / 5
    np.testing.assert_allclose(getattr(result.mean, field), mean)
    np.testing.assert_allclose(getattr(result.std, field) ** 2, ((values - mean) ** 2).sum(0) / 4)
    for summary in result.mean, result.std:
        assert type(summary) is History
        assert (summary.times.tolist(), summary.sampling_volume) == ([1, 2], 0.1)


def test_numbers_give_numbers_and_arrays_give_arrays():
    result = ensemble(lambda seed: 3, 4)
    assert (result.mean, result.std) == (3, 0)
    assert isinstance(result.mean, float)
    assert ensemble(draw, 4).std.shape == (3,)


def test_one_run_has_a_mean_but_no_spread():
    result = ensemble(history, 1, seed=1)
    np.testing.assert_array_equal(result.mean.mse, result.runs[0].mse)
    assert np.isnan(result.std.mse).all()


@pytest.mark.parametrize("value", [None, "text", {"E": 1.0}])
def test_other_results_come_back_but_have_no_mean(value):
    result = ensemble(lambda seed: value, 2)
    assert result.runs == [value, value]
    with pytest.raises(TypeError, match="simulate"):
        _ = result.mean


@pytest.mark.parametrize(
    "simulate", [lambda seed: history(seed, times=(1, seed)), lambda seed: np.ones(seed % 97)]
)
def test_runs_that_do_not_match_have_no_mean(simulate):
    with pytest.raises(ValueError, match="for a mean"):
        _ = ensemble(simulate, 3, seed=1).mean


@pytest.mark.parametrize(
    ("name", "value"),
    [("simulate", 3), ("n_runs", 0), ("n_runs", 10**12), ("seed", -1), ("executor", "dask")],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        ensemble(**{"simulate": draw, "n_runs": 2, name: value})
