"""Run the flow models of this folder, and MODFLOW's transport model GWT on their flows.

    python tests/data/flows/make_flows.py [MODEL ...]

It needs FloPy, and MODFLOW 6 on the path as `mf6`. Units are metres and days.

GWT's finer grids do not solve the flow again. They divide the cells of the one flow field, with the
flow through each new face interpolated linearly, so that only the error of transport changes.
"""

import shutil
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import flopy
import numpy as np
import pandas as pd
from flopy.mf6.utils import MfGrdFile, get_structured_faceflows
from scipy import ndimage, special

HERE = Path(__file__).parent
POROSITY = 0.3
MOLECULAR = 1e-4
REPORTS = 20


@dataclass(frozen=True)
class Model:
    conductivity: str  # the folder that holds it
    width: float  # of a cell
    thickness: tuple  # of each layer
    inflow: tuple  # into each cell of the first column, by layer
    pump: tuple  # its cell and rate
    dispersivities: tuple  # longitudinal, transverse, vertical
    duration: float
    runs: list  # scheme, parts of a cell in plan and in z, steps
    recharge: float = 0.0
    sloping: bool = False
    uniform: bool = False


LAYERS = {
    "conductivity": "layers",
    "width": 5,
    "thickness": (2, 1, 3),
    "inflow": (0.7, 0.035, 2.1),
    "pump": ((2, 10, 24), -20),
    "dispersivities": (2, 0.2, 0.02),
    "duration": 600,
    "recharge": 1.5e-3,
}
# Parts in plan, parts in z, and steps. Each is refined in turn, and the last run refines them all.
FLAT = [(1, 1, 60), (1, 2, 60), (1, 4, 60), (1, 8, 60), (1, 16, 60), (1, 4, 120), (1, 4, 240)]
FLAT += [(2, 4, 60), (3, 4, 60), (3, 8, 120)]
SLOPING = [(1, 4, 60), (1, 8, 60), (1, 4, 120), (2, 4, 60), (2, 8, 120)]
MODELS = {
    "well": Model(
        conductivity="well",
        width=2,
        thickness=(5,),
        inflow=(1.5,),
        pump=((0, 12, 30), -8),
        dispersivities=(1, 0.1, 0.1),
        duration=200,
        runs=[
            (scheme, parts, 1, 400)
            for scheme in ("upstream", "tvd", "central")
            for parts in (1, 2, 4)
        ],
    ),
    "layers": Model(**LAYERS, runs=[("central", *run) for run in FLAT]),
    "sloping": Model(**LAYERS, runs=[("central", *run) for run in SLOPING], sloping=True),
}
MODELS["uniform"] = replace(MODELS["well"], pump=((0, 12, 30), 0), runs=[], uniform=True)


def geometry(model, shape):
    """Return the elevation of the base, and the thickness of each cell."""
    _, y, x = (np.indices(shape) + 0.5) * model.width
    thickness = np.reshape(model.thickness, (-1, 1, 1)) * np.ones(shape)
    if not model.sloping:
        return np.zeros(shape[1:]), thickness
    swell = np.reshape([0.3, 0, -0.3], (-1, 1, 1)) * np.sin(2 * np.pi * x / 200)
    base = -0.02 * x + 0.5 * np.cos(2 * np.pi * y / 100)
    return base[0], thickness * (1 + swell)


def add_grid(package, parent, width, base, thickness):
    tops = base + thickness[::-1].cumsum(axis=0)[::-1]
    sizes = dict(zip(("nlay", "nrow", "ncol"), thickness.shape, strict=True))
    package(parent, **sizes, delr=width, delc=width, top=tops[0], botm=tops - thickness)


def simulation(folder, duration, steps, tolerance, program="mf6"):
    sim = flopy.mf6.MFSimulation(sim_ws=folder, exe_name=program, verbosity_level=0)
    flopy.mf6.ModflowTdis(sim, perioddata=[(duration, steps, 1)])
    flopy.mf6.ModflowIms(
        sim,
        outer_dvclose=100 * tolerance,
        outer_maximum=200,
        inner_dvclose=tolerance,
        inner_maximum=2000,
        rcloserecord=100 * tolerance,
        linear_acceleration="bicgstab",
    )
    return sim


def run(sim):
    """Return the seconds that MODFLOW took."""
    sim.write_simulation(silent=True)
    start = time.perf_counter()
    finished, report = sim.run_simulation(silent=True, report=True)
    if not finished:
        raise RuntimeError("\n".join(report))
    return time.perf_counter() - start


def solve_flow(model, folder):
    """Water enters on the left and leaves on the right, or through the well."""
    k = np.load(HERE / model.conductivity / "conductivity.npy").astype(float)
    if model.uniform:
        k[:] = 10
    n_layers, n_rows, n_columns = k.shape
    sim = simulation(folder, model.duration, 1, 1e-10)
    gwf = flopy.mf6.ModflowGwf(sim, modelname="gwf", save_flows=True)
    add_grid(flopy.mf6.ModflowGwfdis, gwf, model.width, *geometry(model, k.shape))
    flopy.mf6.ModflowGwfnpf(gwf, k=k, k33=k / 10)
    flopy.mf6.ModflowGwfic(gwf, strt=10)

    def stress(package, name, rows):
        package(gwf, pname=name, filename=name, auxiliary="CONC", stress_period_data=rows)

    edge = list(np.ndindex(n_layers, n_rows))
    traced = range(0) if model.recharge else range(10, 15)
    inflow = [((k, i, 0), model.inflow[k], float(i in traced)) for k, i in edge]
    stress(flopy.mf6.ModflowGwfwel, "in", inflow)
    stress(flopy.mf6.ModflowGwfchd, "out", [((k, i, n_columns - 1), 10, 0) for k, i in edge])
    stress(flopy.mf6.ModflowGwfwel, "pump", [(*model.pump, 0)])
    if model.recharge:
        top = np.ndindex(n_rows, n_columns - 1)
        rain = [((0, i, j), model.recharge, float(8 <= i < 12 and 4 <= j < 10)) for i, j in top]
        stress(flopy.mf6.ModflowGwfrch, "rch", rain)
    flopy.mf6.ModflowGwfoc(gwf, budget_filerecord="gwf.cbc", saverecord=[("BUDGET", "ALL")])
    run(sim)


def divided(values, parts):
    """Give each part of a cell the cell's value."""
    return np.kron(values, np.ones(parts))


def divided_flow(folder, parts):
    """Return the flows through the faces along each axis, and each package's flows and CONC."""
    grid = MfGrdFile(folder / "gwf.dis.grb")
    shape = grid.nlay, grid.nrow, grid.ncol
    budget = flopy.utils.CellBudgetFile(folder / "gwf.cbc", precision="double")
    flowja = budget.get_data(text="FLOW-JA-FACE")[0]
    right, front, lower = get_structured_faceflows(flowja, grb_file=folder / "gwf.dis.grb")
    faces = [
        np.insert(flow.reshape(shape), 0, 0, axis)
        for axis, flow in enumerate([lower, front, right])
    ]
    packages = {}
    for index, name in list(enumerate(budget.headers["paknam2"]))[1:]:
        rows = budget.get_record(index)
        q, conc = np.zeros((2, *shape))
        q.flat[rows["node"] - 1], conc.flat[rows["node"] - 1] = rows["q"], rows["CONC"]
        fine = divided(q, parts) / np.prod(parts)
        if name == "RCH":  # it enters the uppermost part
            faces[0][0] = q[0]
            fine[0], fine[1:] = fine.sum(axis=0), 0
        packages[name] = fine, divided(conc, parts)
    for axis, count in enumerate(parts):
        across = [1 if other == axis else parts[other] for other in range(3)]
        shared = divided(faces[axis], across) / np.prod(across)
        stretch = np.ones(3)
        stretch[axis] = (shape[axis] * count + 1) / (shape[axis] + 1)
        faces[axis] = ndimage.zoom(shared, stretch, order=1, mode="nearest")
    return faces, packages


def into_cells(faces):
    """Return FLOW-JA-FACE: for each cell 0, then its inflows in the order of its neighbours."""
    shape = faces[0][1:].shape
    flows, exists = np.zeros((*shape, 7)), np.ones((*shape, 7), bool)
    for axis, index in enumerate(np.indices(shape)):
        flows[..., 1 + axis] = np.delete(faces[axis], -1, axis)
        flows[..., 6 - axis] = -np.delete(faces[axis], 0, axis)
        exists[..., 1 + axis], exists[..., 6 - axis] = index > 0, index < shape[axis] - 1
    return flows[exists]


def write_budget(path, faces, packages, width, thickness):
    """Write what GWT reads of a flow model, in MODFLOW's binary layout."""

    def header(label, sizes, method):
        file.write(np.int32([1, 1]).tobytes() + label.rjust(16).encode())
        file.write(np.int32([*sizes, method]).tobytes() + np.ones(3).tobytes())

    def table(label, package, cells, q, **auxiliary):
        header(label, (*thickness.shape[:0:-1], -len(thickness)), 6)
        file.write("".join(name.ljust(16) for name in ("GWF", "GWF", "GWF", package)).encode())
        file.write(np.int32(1 + len(auxiliary)).tobytes())
        file.write("".join(name.ljust(16) for name in auxiliary).encode())
        nodes = np.int32(cells + 1)
        columns = [values.flat[cells] for values in (q, *auxiliary.values())]
        file.write(np.int32(len(cells)).tobytes())
        file.write(np.rec.fromarrays([nodes, nodes, *columns]).tobytes())

    down, south, east = (
        (np.delete(flow, 0, axis) + np.delete(flow, -1, axis)) / 2
        for axis, flow in enumerate(faces)
    )
    side, zero, every = width * thickness, np.zeros_like(thickness), np.arange(thickness.size)
    with path.open("wb") as file:
        flowja = into_cells(faces)
        header("FLOW-JA-FACE", (len(flowja), 1, -1), 1)
        file.write(flowja.tobytes())
        table(
            "DATA-SPDIS", "NPF", every, zero, qx=east / side, qy=-south / side, qz=-down / width**2
        )
        table("DATA-SAT", "NPF", every, zero, sat=zero + 1)
        for name, (q, conc) in packages.items():
            table("WEL", name, np.flatnonzero(q), q, CONC=conc)


def solve_transport(
    model,
    flow,
    folder,
    scheme,
    in_plan,
    in_z,
    steps,
    *,
    reports=REPORTS,
    tolerance=1e-7,
    program="mf6",
):
    """Return GWT's mass and E at each time, and the well's mean concentration since the last."""
    parts = in_z, in_plan, in_plan
    faces, packages = divided_flow(flow, parts)
    base, thickness = geometry(model, np.array(faces[0][1:].shape) // parts)
    base = ndimage.zoom(base, in_plan, order=1, mode="nearest", grid_mode=True)
    width, thickness = model.width / in_plan, divided(thickness, parts) / in_z

    sim = simulation(folder, model.duration, steps, tolerance, program)
    write_budget(folder / "flow.cbc", faces, packages, width, thickness)
    gwt = flopy.mf6.ModflowGwt(sim, modelname="gwt")
    add_grid(flopy.mf6.ModflowGwtdis, gwt, width, base, thickness)
    along, across, vertical = model.dispersivities
    flopy.mf6.ModflowGwtic(gwt, strt=0)
    flopy.mf6.ModflowGwtadv(gwt, scheme=scheme)
    flopy.mf6.ModflowGwtmst(gwt, porosity=POROSITY)
    flopy.mf6.ModflowGwtdsp(
        gwt, diffc=MOLECULAR, alh=along, alv=along, ath1=across, ath2=vertical, atv=vertical
    )
    flopy.mf6.ModflowGwtssm(gwt, sources=[(name, "AUX", "CONC") for name in packages])
    flopy.mf6.ModflowGwtfmi(gwt, packagedata=[("GWFBUDGET", "flow.cbc")])
    flopy.mf6.ModflowGwtoc(
        gwt,
        concentration_filerecord="gwt.ucn",
        budgetcsv_filerecord="budget.csv",
        saverecord=[("CONCENTRATION", "FREQUENCY", steps // reports)],
    )
    seconds = run(sim)

    saved = gwt.output.concentration()
    c = saved.get_alldata().reshape(reports, -1)
    water = POROSITY * width**2 * thickness.ravel()
    positive = c.clip(0)  # the central scheme undershoots
    entropy = special.entr(positive / (positive @ water)[:, None]) @ water
    pumped = pd.read_csv(folder / "budget.csv").filter(regex=r"PUMP\)_OUT").to_numpy()
    table = pd.DataFrame(
        {
            "scheme": scheme,
            "parts": in_plan,
            "vertical_parts": in_z,
            "dt": model.duration / steps,
            "time": np.round(saved.get_times(), 6),
            "mass": c @ water,
            "dilution_index": np.exp(entropy),
            "PUMP": pumped.reshape(reports, -1).mean(axis=1) / -model.pump[1],
            "undershoot": (positive - c) @ water / (c @ water),
        }
    )
    table.attrs["seconds"] = seconds  # for the benchmark, and not for the file
    return table


def make_hillside():
    """Run a small unconfined model with every ordinary package.

    Its cells are uneven. Some are inactive, some are pinched out, and the upper ones are dry.
    """
    shape = 3, 8, 12
    domain = np.ones(shape, int)
    domain[:, :2, :3], domain[1, 4:, 7:] = 0, -1
    bottoms = np.reshape([11.5, 8.0, 0.0], (3, 1, 1)) * np.ones(shape)
    bottoms[1, 4:, 7:] = 11.5
    with tempfile.TemporaryDirectory() as folder:
        sim = simulation(folder, 1000, 1, 1e-9)
        gwf = flopy.mf6.ModflowGwf(sim, modelname="gwf", save_flows=True, newtonoptions="NEWTON")
        sizes = {"delr": np.linspace(8, 16, 12), "delc": np.linspace(14, 7, 8)}
        layers = {"top": 20, "botm": bottoms, "idomain": domain}
        flopy.mf6.ModflowGwfdis(gwf, nlay=3, nrow=8, ncol=12, **sizes, **layers)
        flopy.mf6.ModflowGwfnpf(gwf, icelltype=1, k=2, k33=0.5)
        flopy.mf6.ModflowGwfic(gwf, strt=14)
        flopy.mf6.ModflowGwfghb(gwf, stress_period_data=[((2, i, 0), 14, 20) for i in range(2, 8)])
        flopy.mf6.ModflowGwfchd(gwf, stress_period_data=[((2, i, 11), 10) for i in range(8)])
        flopy.mf6.ModflowGwfriv(gwf, stress_period_data=[((0, i, 4), 13, 2, 12) for i in range(8)])
        flopy.mf6.ModflowGwfdrn(gwf, stress_period_data=[((1, 1, 8), 10, 5)])
        flopy.mf6.ModflowGwfwel(gwf, stress_period_data=[((2, 5, 6), -10)])
        flopy.mf6.ModflowGwfrcha(gwf, recharge=0.002, auxiliary="CONC", aux={0: [1.0]})
        flopy.mf6.ModflowGwfevta(gwf, surface=14, rate=0.002, depth=3)
        saved = [("BUDGET", "ALL"), ("HEAD", "ALL")]
        flopy.mf6.ModflowGwfoc(
            gwf, budget_filerecord="gwf.cbc", head_filerecord="gwf.hds", saverecord=saved
        )
        run(sim)
        (HERE / "hillside").mkdir(exist_ok=True)
        for file in ("gwf.cbc", "gwf.dis.grb", "gwf.hds"):
            shutil.copy(Path(folder, file), HERE / "hillside")


def make(name):
    model, home = MODELS[name], HERE / name
    home.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        flow, transport = Path(scratch, "flow"), Path(scratch, "transport")
        solve_flow(model, flow)
        for file in ("gwf.cbc", "gwf.dis.grb"):
            shutil.copy(flow / file, home)
        transport.mkdir()
        tables = [solve_transport(model, flow, transport, *settings) for settings in model.runs]
    if tables:
        pd.concat(tables).to_csv(home / "gwt.csv", index=False, float_format="%.5g")


if __name__ == "__main__":
    for name in sys.argv[1:] or [*MODELS, "hillside"]:
        make_hillside() if name == "hillside" else make(name)
