"""The benchmarks' bookkeeping. Nothing here is timed."""

import json
import sys

import numpy as np
import pytest

from benchmarks import __main__ as command
from benchmarks import fresh, schauer, transport

REPORT = """
minDT cutoff is   {least_dt}
dt for this simulation is  0.10000000000000001
Nsteps is          10
SPaM   2 (MT mode 1 ): N =       4000
run time =    1.35
"""


def test_a_group_is_renewed_with_its_own_hardware_and_the_others_keep_theirs(tmp_path, monkeypatch):
    output = tmp_path / "results.json"
    output.write_text(
        json.dumps({"machines": {"kde": "old", "walks": "old"}, "kde": 1, "walks": 2})
    )
    monkeypatch.setitem(command.GROUPS, "walks", lambda options: 3.14159)
    command.main(["--only", "walks", "--output", str(output)])
    machines = {"kde": "old", "walks": command.machine()}
    assert json.loads(output.read_text()) == {"machines": machines, "kde": 1, "walks": 3.142}


@pytest.mark.parametrize(
    "arguments", [["--only", "mpi"], ["--mpi", "absent"], ["--only", "modflow"], ["--release", "/"]]
)
def test_a_missing_program_or_checkout_is_refused_before_anything_runs(arguments, capsys):
    with pytest.raises(SystemExit):
        command.main(arguments)
    assert "error: " + arguments[0] in capsys.readouterr().err


def test_the_package_comes_from_the_checkout_that_is_named(tmp_path):
    (tmp_path / "pe_core.py").write_text("origin = 'elsewhere'")
    assert fresh.python(tmp_path, "import pe_core; print(pe_core.origin)").strip() == "elsewhere"


@pytest.mark.filterwarnings("ignore::pe_core.SparseParticlesWarning")  # six neighbours
def test_we_solve_the_problem_that_the_mpi_program_reports_and_refuse_another(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(f"print({REPORT.format(least_dt='5.0E-002')!r})")
    row = schauer.against_mpi(program, f'"{sys.executable}"')
    assert (row["ours"]["n"], row["ours"]["steps"]) == (4000, 10)
    assert row["theirs"] == {"seconds": 1.35, "error": None, "ranks": 2}
    assert row["ours"]["error"] < 0.04  # a front that had not spread would give 0.13
    program.write_text(f"print({REPORT.format(least_dt=0.5)!r})")
    with pytest.raises(SystemExit, match="per unit area"):
        schauer.against_mpi(program, f'"{sys.executable}"')


def made_up_method(parts, steps):
    """Coarse cells lower E and long steps raise it; they lower the mass. Both converge to 100."""
    results = np.array([[100 - 16 / parts**2 + 75 / steps, 100 - 60 / steps]])
    return transport.Trial({"parts": parts, "steps": steps}, results, parts**2 * steps, None)


def test_the_reference_is_free_of_the_errors_of_cells_and_steps():
    assert transport.extrapolated(made_up_method, 4) == pytest.approx([100, 100])


@pytest.mark.parametrize(("mass_too", "parts", "steps"), [(False, 1, 5), (True, 3, 40)])
def test_the_cheapest_setting_within_the_tolerance_is_found(mass_too, parts, steps):
    # E's errors cancel at (1, 5). The mass needs 40 steps, and then E is 2.1% low with 2 parts.
    converged = np.array([100, 100])
    trial = transport.cheapest([made_up_method], transport.PARTS, converged, mass_too=mass_too)
    assert trial.setting == {"parts": parts, "steps": steps}
