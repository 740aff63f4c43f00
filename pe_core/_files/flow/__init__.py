"""Steady flow from the output of a MODFLOW 6 model."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pe_core._checks import Array, Integers
from pe_core._files import porosity as porosities
from pe_core._files.flow import stresses
from pe_core._files.flow.field import HIGH, LOW, SteadyFlow, X, Y, Z
from pe_core._files.messages import about, reporting
from pe_core._files.model_grid import Grid
from pe_core._files.modflow import budget, grb, pairing, records, water
from pe_core._files.plume import Snapshot
from pe_core._files.sources import FilePath, first_bytes, is_path

# A dry cell of the Newton formulation passes water on. It keeps this share of its thickness, so
# that particles cross it in next to no time.
_FILM = 1e-9
_MAX_IMBALANCE = 0.01  # of the flow through the model


def read_flow(
    path: FilePath,
    porosity: ArrayLike | FilePath,
    *,
    grid: FilePath | None = None,
    heads: FilePath | None = None,
) -> SteadyFlow:
    """Read the steady flow of a MODFLOW 6 model on a DIS grid, for `simulate_transport`.

    The model must have been run with ``SAVE_FLOWS`` in its name file. Its stresses may be WEL, CHD,
    GHB, RIV, DRN, RCH and EVT, as lists or arrays. As in GWT, each acts on the whole of its cell,
    whatever its IFACE. Only recharge enters a model of several layers through the top.

    Parameters
    ----------
    path
        The budget file, such as ``gwf.cbc``.
    porosity
        One number, one for each layer, an array with one for each cell, or a file that holds them.
    grid, heads
        The .grb file and the head file, if they are not beside the budget. Heads are needed only
        under a water table, and only if NPF did not ``SAVE_SATURATION``. With ``THICKSTRT`` it
        must, since nothing else shows that those cells are not full.

    Raises
    ------
    ValueError
        For transient flow, another kind of grid, advanced packages, coupled models, or a budget
        that does not close or lacks the flows between cells.
    """
    if not is_path(path):
        raise TypeError(f"path must name a budget file, not be a {type(path).__name__}")
    pores = porosities.load(porosity)
    with reporting(), about(path):
        terms = budget.records(Path(path))
        flowja, packages = stresses.steady(terms)
        files = pairing.flow_files(Path(path), grid=grid, heads=heads, flag="{}=")
        cells = files.grid
        face_flows, neighbours = _faces(cells, flowja)
        saturated = _saturated_thickness(files, terms, by_heads=heads is not None)
        wet = np.flatnonzero(saturated)
        by_cell = np.ones(len(saturated))
        by_cell[wet] = pores.of(Snapshot(None, np.empty(0), np.empty(0), grid=cells, cells=wet))
        centres, widths = (np.tile(values, (cells.shape[0], 1)) for values in cells.plan[:2])
        flow = SteadyFlow(
            shape=cells.shape,
            corners=np.column_stack([centres - widths / 2, cells.bottom]),
            sizes=np.column_stack([widths, np.maximum(saturated, _FILM * cells.thickness)]),
            porosity=by_cell,
            wet=saturated > _FILM * cells.thickness,
            face_flows=face_flows,
            neighbours=neighbours,
            packages=packages,
        )
        _check_balance(flow)
    return flow


def _saturated_thickness(
    files: pairing.FlowFiles, terms: list[budget.Record], *, by_heads: bool
) -> Array:
    """Return the height of the water in each cell, from the saved saturation or the heads."""
    grid = files.grid
    saturation = next((term for term in terms if term.label == "DATA-SAT"), None)
    thickness = grid.thickness
    if saturation is not None:
        thickness = thickness * water.saturation_by_cell(saturation, grid, "the budget")
    if grid.has_water_table and (saturation is None or by_heads):
        below_heads = np.clip(_heads(files) - grid.bottom, 0, grid.thickness)
        thickness = np.where(grid.convertible, below_heads, thickness)  # type: ignore[arg-type]
    if not thickness.sum() > 0:
        raise ValueError("every cell is dry, or some head is NaN")
    return thickness


def _heads(files: pairing.FlowFiles) -> Array:
    if files.heads is None:
        raise ValueError(
            "the grid has convertible cells, but no heads lie beside it; give the head file with "
            "heads=, or run NPF with SAVE_SATURATION"
        )
    form = records.detect(first_bytes(files.heads))
    saved = records.load(files.heads, form) if form and form.label == "HEAD" else None
    if saved is None or saved.shape != files.grid.shape:
        raise ValueError(f"{files.heads.name} holds no heads of the shape {files.grid.shape}")
    return saved.values[0].astype(float).ravel()


def _faces(grid: Grid, flowja: Array) -> tuple[Array, Integers]:
    """Return the flow along each axis through each face, and the cell beyond it."""
    kind, arrays = grb.arrays(grid.path)
    if kind != "DIS":
        raise ValueError(f"{grid.path.name} is a {kind} grid, and flow is read only on DIS grids")
    # From each start, MODFLOW lists a cell and its neighbours, with the flow that comes from each.
    starts, others = arrays["IA"] - 1, arrays["JA"] - 1
    if len(flowja) != len(others):
        raise ValueError(
            f"FLOW-JA-FACE has {len(flowja):,} values, but {grid.path.name} has {len(others):,} "
            "connections; give this model's grid with grid="
        )
    cells = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    between = cells != others
    cells, others, inflows = cells[between], others[between], flowja[between]
    layers, rows, columns = np.subtract(
        np.unravel_index(others, grid.shape), np.unravel_index(cells, grid.shape)
    )
    axes = np.select([layers != 0, rows != 0], [Z, Y], X)
    # Columns are counted along x, but rows and layers against y and z.
    sides = np.where(columns - rows - layers > 0, HIGH, LOW)
    face_flows = np.zeros((len(starts) - 1, 3, 2))
    neighbours = np.full(face_flows.shape, -1)
    face_flows[cells, axes, sides] = np.where(sides == LOW, inflows, -inflows)
    neighbours[cells, axes, sides] = others
    return face_flows, neighbours


def _check_balance(flow: SteadyFlow) -> None:
    """Refuse a flow in which the cells' inflows and outflows differ."""
    gains = (flow.face_flows[..., LOW] - flow.face_flows[..., HIGH]).sum(axis=1)
    through = 0.0
    for package in flow.packages.values():
        gains += flow.by_cell(package.cells, package.flows)
        through += np.abs(package.flows).sum() / 2
    imbalance = np.abs(gains).sum()
    if not imbalance <= _MAX_IMBALANCE * through:
        worst = int(np.abs(gains).argmax())
        raise ValueError(
            f"the budget does not close: the cells are out of balance by {imbalance:.3g} in all, "
            f"and most in {flow.place(worst)}, while {through:.3g} flows through the model. Put "
            "SAVE_FLOWS in the model's name file, so that every package is saved, or else tighten "
            "the solver's tolerances. A model that is coupled to another (GWF-GWF) is not read"
        )
