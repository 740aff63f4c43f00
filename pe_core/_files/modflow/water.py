"""How much of each cell is saturated at each time, from the flow model's budget or heads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pe_core._checks import Array
from pe_core._files.messages import listed_times, note, prefixed
from pe_core._files.model_grid import Grid
from pe_core._files.modflow import budget, records
from pe_core._files.modflow.pairing import FlowFiles
from pe_core._files.modflow.records import Arrays
from pe_core._files.plume import NO_DATA, Options, is_no_data, same_time
from pe_core._files.sources import first_bytes

# Two saturated thicknesses count as the same if they differ by less than this share of the cell,
# which leaves room for the solver's tolerance.
SAME_THICKNESS = 1e-3
_MASS_IN_DOUBT = 0.01  # share of the mass from which a doubt about the water is worth a note


class _Output(NamedTuple):
    """Heads or saturations, with an array of all cells for each saved time."""

    path: Path
    times: Array
    field: Callable[[int], Array]

    def index_of(self, time: float) -> int:
        """Return the index of this time, or else of the next, which ends its step of the flow."""
        index = same_time(self.times, time)
        following = min(int(np.searchsorted(self.times, time)), len(self.times) - 1)
        return following if index is None else index

    def at(self, time: float) -> Array:
        """Return the array for a time of the concentrations."""
        return self.field(self.index_of(time))

    def lacking(self, times: Sequence[float]) -> list[float]:
        """Return those of the times that were not saved."""
        return [time for time in times if same_time(self.times, time) is None]


@dataclass(frozen=True, eq=False)
class Water:
    """The water in a grid. Convertible cells follow the heads, and others any saturation."""

    grid: Grid
    heads: _Output | None = None
    saturation: _Output | None = None
    check_tops: bool = False  # cells are taken as full, and the user did not say that they are

    def describe(self, n_times: int) -> str:
        """Return where the water comes from, for concentrations at so many times."""
        parts = [f"with the saturation in {self.saturation.path.name}"] if self.saturation else []
        if self.heads and self._convertible().any():
            steady = ", taken as steady" if len(self.heads.times) == 1 < n_times else ""
            parts.append(f"saturated up to the heads in {self.heads.path.name}{steady}")
        return " and ".join(parts) or "taken as saturated"

    @property
    def files(self) -> list[Path]:
        """The files that were read."""
        return [output.path for output in (self.heads, self.saturation) if output]

    def thickness(self, time: float) -> Array:
        """Return each cell's saturated thickness."""
        thickness = self.grid.thickness
        if self.saturation:
            thickness = thickness * self.saturation.at(time)
        if self.heads:
            thickness = np.where(self._convertible(), self._below(self.heads.at(time)), thickness)
        if (unknown := np.isnan(thickness)).any():
            raise ValueError(f"the head is NaN in {self.grid.place(int(unknown.argmax()))}")
        return thickness

    def note_doubts(self, time: float, concentrations: Array) -> None:
        """Say where the heads do not go with the cells that hold solute."""
        if self.heads is None:
            return
        grid, heads, name = self.grid, self.heads.at(time), self.heads.path.name
        # Under NEWTON a dry cell keeps a concentration and a head. Otherwise both are marked.
        dry = heads <= (grid.bottom if grid.convertible is None else -NO_DATA)
        if concentrations[dry & self._convertible()].sum() > _MASS_IN_DOUBT * concentrations.sum():
            note(
                "cells that hold solute are dry by the heads, and were left out; "
                "are the heads those of this run?"
            )
        if not self.check_tops:
            return
        thickness = self.thickness(time)
        per_height = concentrations * np.resize(grid.plan.widths.prod(axis=1), len(thickness))
        heights = np.fmax(thickness - self._below(heads), 0)
        above = per_height @ np.where(is_no_data(heads), 0, heights)
        if above > _MASS_IN_DOUBT * (mass := per_height @ thickness):
            note(
                f"{above / mass:.0%} of the mass lies above the heads in {name}, in cells that "
                "count as full. That is right if they are confined, but under THICKSTRT save the "
                "flow model's budget with SAVE_SATURATION, and keep it beside the heads",
                share=float(above / mass),
            )

    def _convertible(self) -> np.ndarray:
        return self.grid.thickness > 0 if self.grid.convertible is None else self.grid.convertible

    def _below(self, heads: Array) -> Array:
        """Return the height of each cell below its head. The mark of a dry cell gives 0."""
        return np.clip(heads - self.grid.bottom, 0, self.grid.thickness)


def read(files: FlowFiles, concentrations: Arrays, options: Options) -> Water:
    """Return the water in the grid at the times of the concentrations."""
    grid, times = files.grid, concentrations.times
    if options.heads == "none":
        return Water(grid)
    confined = grid.convertible is not None and not grid.has_water_table
    saturation = _output(_saturation, files.budget, grid, needed=options.budget is not None)
    heads = _output(_heads, files.heads, grid, needed=options.heads is not None or not confined)
    if saturation and heads and options.heads is None:
        heads_have_more_times = len(heads.lacking(times)) < len(saturation.lacking(times))
        heads = heads if heads_have_more_times else None
    water = Water(grid, heads, saturation, check_tops=saturation is None)

    if confined and options.heads is not None and saturation is None:
        note(
            f"{grid.path.name} has no convertible cells, so --heads changes nothing; "
            "if it is the transport model's grid, give the flow model's with --grid"
        )
    if grid.has_water_table and not water.files:
        harm = "ΔV is" if options.shared else "the mass and E are"
        cure = "" if options.shared else "; give the head file with --heads"
        note(
            "the grid has convertible cells, but no heads of its own were found, so cells count "
            f"as full, and under a water table {harm} too high{cure}"
        )
    if grid.convertible is None and heads and options.heads is None and not saturation:
        water = _if_credible(water, heads.path.name, concentrations)
    if not confined and (followed := water.heads or water.saturation):
        _note_missing_times(water, followed, times)
    return water


def _output(
    reader: Callable[[Path, Grid], _Output | None], path: Path | None, grid: Grid, *, needed: bool
) -> _Output | None:
    """Read a file. One that is not `needed` may be damaged, or lack what we look for."""
    if path is None:
        return None
    try:
        output = reader(path, grid)
    except ValueError as error:
        if needed:
            raise
        note(f"{error}, so it was not used")
        return None
    if output is None and needed:
        raise ValueError(f"{path.name} holds no saturation; run NPF with SAVE_SATURATION")
    return output


def _heads(path: Path, grid: Grid) -> _Output:
    form = records.detect(first_bytes(path))
    if form is None or form.label != "HEAD":
        raise ValueError(f"--heads {path} is no binary head file of MODFLOW")
    with prefixed(f"the heads in {path.name}: "):
        heads = records.load(path, form)
    _check_shape(path, heads.shape, grid, "--heads")
    return _Output(path, np.array(heads.times), lambda k: heads.values[k].astype(float).ravel())


def _saturation(path: Path, grid: Grid) -> _Output | None:
    saved = [record for record in budget.records(path) if record.label == "DATA-SAT"]
    if not saved:
        return None
    _check_shape(path, saved[0].shape, grid, "--budget")

    times = np.array([record.time for record in saved])
    return _Output(path, times, lambda k: saturation_by_cell(saved[k], grid, path.name))


def saturation_by_cell(record: budget.Record, grid: Grid, name: str) -> Array:
    """Return each cell's saturation, from a DATA-SAT record. An error calls its file `name`."""
    cells, shares = record.values["node"] - 1, record.values["SAT"]
    if not ((cells >= 0) & (cells < len(grid.top)) & (shares >= 0) & (shares <= 1)).all():
        raise ValueError(f"the saturation in {name} is damaged")
    return np.bincount(cells, shares, len(grid.top)).astype(float)


def _check_shape(path: Path, shape: tuple[int, ...], grid: Grid, flag: str) -> None:
    if shape != grid.shape:
        raise ValueError(
            f"the concentrations have {grid.shape} layers, rows and columns, but "
            f"{path.name} has {shape}; is it the right {flag}?"
        )


def _note_missing_times(water: Water, output: _Output, times: list[float]) -> None:
    """Name the times that were not saved, unless the water stands still around them."""
    doubtful = []
    for time in output.lacking(times):
        index = output.index_of(time)
        other = index - 1 if index else min(1, len(output.times) - 1)
        change = water.thickness(output.times[index]) - water.thickness(output.times[other])
        if (np.abs(change) > SAME_THICKNESS * water.grid.thickness).any():
            doubtful.append(time)
    if doubtful:
        what = "heads" if output is water.heads else "saturation"
        note(
            f"the water table moves, but {output.path.name} has no {what} for "
            f"{listed_times(doubtful)}; the next saved, or else the last, were used"
        )


def _if_credible(water: Water, name: str, concentrations: Arrays) -> Water:
    """Judge heads that were merely found, for a grid that does not say which cells convert.

    In a confined layer the head may lie anywhere, and the cell is full all the same.
    """
    grid = water.grid
    partly_full = False
    for time, field in zip(concentrations.times, concentrations.values, strict=True):
        live = (grid.thickness > 0) & ~is_no_data(field.ravel(), *grid.marks)
        thickness = water.thickness(time)[live]
        if not thickness.any():  # the heads have another datum
            return Water(grid)
        if not thickness.all():
            note(
                f"{name} has heads below cells that hold solute, so the model is "
                "taken as confined; --heads FILE applies them all the same"
            )
            return Water(grid)
        partly_full |= bool((thickness < grid.thickness[live]).any())
    if partly_full:
        note(
            f"{grid.path.name} does not say which cells are convertible, so every cell is filled "
            f"only up to its head in {name}; for a confined model pass --heads none"
        )
    return water
