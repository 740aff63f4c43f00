"""`read_flow` on real and written budgets: what it reads, and what it refuses."""

import shutil

import numpy as np
import pytest
from flopy.utils import HeadFile
from flow_models import FLOWS, array_record, left_to_right, list_record, solve
from modflow_files import RUNS, disv_records, write_grb

import pe_core as pe

HILLSIDE = FLOWS / "hillside" / "gwf.cbc"
IN, OUT = left_to_right([[1.0, 1.0]], columns=3).values()


@pytest.fixture
def read(tmp_path):
    """Read a small model whose budget holds the records that a function of its faces returns."""
    faces = solve(tmp_path, [1, 1, 1], [1, 1], [1, 0], IN + OUT)

    def step(time=1.0, scale=1.0, conc=1.0):
        return [
            array_record("FLOW-JA-FACE", scale * faces, time),
            list_record("WEL", "IN", scale * IN, time, CONC=conc),
            list_record("CHD", "OUT", scale * OUT, time),
        ]

    def read(records):
        (tmp_path / "gwf.cbc").write_bytes(b"".join(records(step)))
        return pe.read_flow(tmp_path / "gwf.cbc", 0.25)

    return read


def test_the_water_follows_uneven_cells_the_water_table_and_the_porosity():
    heads = HeadFile(HILLSIDE.with_suffix(".hds")).get_data()
    bottom = np.reshape([11.5, 8, 0], (3, 1, 1)) * np.ones(heads.shape)
    bottom[1, 4:, 7:] = 11.5
    top = np.concatenate([np.full((1, 8, 12), 20), bottom[:-1]])
    area = np.outer(np.linspace(14, 7, 8), np.linspace(8, 16, 12))
    porosity = np.reshape([0.2, 0.3, 0.25], (3, 1, 1))
    water = porosity * area * np.clip(heads - bottom, 0, top - bottom)
    water[:, :2, :3] = 0
    for given in (porosity.ravel(), np.where(water > 0, porosity, np.nan)):
        assert pe.read_flow(HILLSIDE, given).water == pytest.approx(water.ravel(), abs=1e-4)


def test_every_ordinary_package_is_read_and_printed():
    flow = pe.read_flow(HILLSIDE, 0.3)
    assert {name[:3] for name in flow.packages} == {"WEL", "CHD", "GHB", "RIV", "DRN", "RCH", "EVT"}
    assert "WEL_0: 0 in, 10 out" in repr(flow) and "auxiliary CONC" in repr(flow)


def test_a_water_table_needs_heads_and_files_may_lie_elsewhere(tmp_path):
    budget, grid = shutil.copy(HILLSIDE, tmp_path), HILLSIDE.with_name("gwf.dis.grb")
    with pytest.raises(ValueError, match="grid="):
        pe.read_flow(budget, 0.3)
    shutil.copy(grid, tmp_path)
    with pytest.raises(ValueError, match=r"convertible cells.*heads="):
        pe.read_flow(budget, 0.3)
    moved = pe.read_flow(budget, 0.3, grid=grid, heads=HILLSIDE.with_suffix(".hds"))
    assert np.array_equal(moved.water, pe.read_flow(HILLSIDE, 0.3).water)


def test_a_saved_saturation_gives_the_water(read):
    half = list_record("DATA-SAT", "NPF", np.ones(IN.shape), sat=0.5)
    assert read(lambda step: [*step(), half]).water == pytest.approx([0.125] * 6)


def test_steady_periods_are_read_but_not_a_concentration_that_changes(read):
    flow = read(lambda step: step() + step(2.0, conc=0))
    settings = {"dt": 0.01, "longitudinal": 0, "transverse": 0}
    with pytest.raises(ValueError, match="CONC, which changes"):
        pe.simulate_transport(flow, 1000, 1, inflow="CONC", **settings)


@pytest.mark.parametrize(
    ("records", "message"),
    [
        (lambda step: step()[1:], "lacks the flows between cells.*SAVE_FLOWS"),
        (lambda step: step()[:2], "does not close.*column 3.*SAVE_FLOWS"),
        (lambda step: step() + step(2.0, scale=1.1), "transient: it changes from time 1 to time 2"),
        (lambda step: [*step(), array_record("STO-SS", IN.ravel())], "transient.*STO"),
        (lambda step: [*step(), list_record("MAW", "DEEP", IN)], r"MAW \(package DEEP\)"),
        (lambda step: [*step(), list_record("WEL-TO-MVR", "IN", IN)], "WEL-TO-MVR.*mover"),
        (lambda step: [*step(), list_record("DATA-SAT", "NPF", IN, sat=7)], "saturation.*damaged"),
        (lambda step: [b"".join(step())[:-5]], "truncated"),
        (lambda step: [b"x,y,c\n" * 40], "no budget file"),
    ],
)
def test_what_cannot_be_got_right_is_refused(read, records, message):
    with pytest.raises(ValueError, match=f"gwf.cbc: .*{message}"):
        read(records)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("transient/aquifer.cbc", "transient|lacks the flows"),
        ("split_model/aquifer_0.cbc", "GWF-GWF"),
        ("split_model/solute_0.cbc", "no flow model's budget"),
    ],
)
def test_real_budgets_of_other_kinds_are_refused(file, message):
    with pytest.raises(ValueError, match=message):
        pe.read_flow(RUNS / file, 0.3)


def test_a_vertex_grid_is_refused(tmp_path):
    squares = [np.add([[0, 0], [0, 1], [1, 1], [1, 0]], [x, 0]) for x in range(2)]
    surfaces = np.array([[1, 1], [0, 0]])
    write_grb(tmp_path / "gwf.disv.grb", "DISV", **disv_records(squares, [[0, 0]] * 2, surfaces))
    records = array_record("FLOW-JA-FACE", [0, 0]), list_record("WEL", "IN", np.ones((1, 1, 2)))
    (tmp_path / "gwf.cbc").write_bytes(b"".join(records))
    with pytest.raises(ValueError, match="DISV grid"):
        pe.read_flow(tmp_path / "gwf.cbc", 0.3)
