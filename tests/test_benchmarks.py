"""The benchmarks' bookkeeping. Nothing here is timed."""

import json
import sys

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
    """Coarse cells lower E, and long steps raise it. The converged E is 100."""
    dilution = 100 - 16 / parts**2 + 75 / steps
    return transport.Trial({"parts": parts, "steps": steps}, [dilution], parts**2 * steps, None)


def test_the_converged_dilution_is_free_of_both_errors():
    assert transport.converged_dilution(made_up_method, 4) == pytest.approx(100)


@pytest.mark.parametrize(("settled", "parts", "steps"), [(False, 1, 5), (True, 3, 20)])
def test_errors_that_cancel_at_one_step_do_not_make_a_setting_settled(settled, parts, steps):
    # The errors are −1% at (1, 5) but −8.5% at (1, 10); 2% at (3, 20) and 0.1% at (3, 40).
    trial = transport.cheapest([made_up_method], transport.PARTS, 100, settled=settled)
    assert trial.setting == {"parts": parts, "steps": steps}
