"""Rows of particles: gather them into snapshots, or follow their tracks to chosen times."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array
from pe_core.readers.plume import Options, Plume, Snapshot, is_no_data


def by_time(times: Array | None, n: int) -> tuple[list[float | None], list[NDArray[np.intp]]]:
    """Return the distinct times in order, and the rows that belong to each."""
    if times is None:
        return [None], [np.arange(n)]
    order = np.argsort(times, kind="stable")
    times = times[order]
    starts = np.flatnonzero(np.diff(times) > 1e-14 * np.abs(times[1:])) + 1  # 0.1 + 0.2 is 0.3
    return times[np.r_[0, starts]].tolist(), np.split(order, starts)


def identities(*columns: NDArray) -> NDArray[np.intp]:
    """Return one number for each distinct combination of the columns."""
    ids = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        distinct, index = np.unique(column, return_inverse=True)
        ids = np.unique(ids * len(distinct) + index, return_inverse=True)[1]
    return ids


def _project(axes: str, positions: Array, options: Options) -> tuple[str, Array, str]:
    """Keep the axes that the user asks for, or else those along which anything varies."""
    if not np.isfinite(positions).all():
        raise ValueError(
            f"record {np.isfinite(positions).all(axis=1).argmin() + 1} has no finite position"
        )
    marks = positions[is_no_data(positions, -999, -9999, -99999)]
    if len(marks) and marks[0] in (positions.min(), positions.max()):
        warnings.warn(
            f"{marks[0]:g} was taken for a position; if it means no data, remove those rows",
            stacklevel=2,
        )
    varying = "".join(
        a for a, spread in zip(axes, np.ptp(positions, axis=0), strict=True) if spread
    )
    kept = options.axes or varying or axes
    if not set(kept) <= set(axes):
        raise ValueError(f"--axes {kept} asks for more than the file's {axes}")
    flat = "" if options.axes else "".join(f" ({a} is constant)" for a in axes if a not in kept)
    if kept != axes:
        positions = positions[:, [axes.index(axis) for axis in kept]]
    return kept, positions, f"in {', '.join(kept)}{flat}"


def from_rows(
    axes: str,
    positions: Array,
    times: Array | None,
    masses: Array | None,
    ids: NDArray | None,
    options: Options,
) -> Plume:
    """Return the plume in a table of particles, whether its rows are snapshots or events."""
    if masses is not None and (masses < 0).any():
        row = int((masses < 0).argmax())
        raise ValueError(f"row {row + 1} of the data has the negative mass {masses[row]:g}")
    if times is not None:
        distinct = np.unique(times)
        events = len(distinct) > max(len(times) / 3, 2)
        if ids is not None:
            n_particles = len(np.unique(ids))
            # In snapshots, a particle is listed at every time between its first and its last.
            rank = np.searchsorted(distinct, times)
            order = np.lexsort((rank, ids))
            skips = np.diff(rank[order])[np.diff(ids[order]) == 0] > 1
            asked = options.times is not None and not np.isin(options.times, distinct).all()
            if n_particles < len(ids) and (asked or skips.mean() > 0.5):
                return from_tracks(axes, positions, times, masses, ids, options)
        if events:
            raise ValueError(
                f"the {len(times):,} rows have {len(distinct):,} different times, so they are "
                "events, not snapshots; following tracks takes several rows for each --id"
            )
    return from_snapshots(axes, positions, times, masses, ids, options)


def from_snapshots(
    axes: str,
    positions: Array,
    times: Array | None,
    masses: Array | None,
    ids: NDArray | None,
    options: Options,
) -> Plume:
    """Return one cloud for each distinct time."""
    axes, positions, where = _project(axes, positions, options)
    moments, groups = by_time(times, len(positions))

    def snapshots() -> Iterator[Snapshot]:
        for time, rows in zip(moments, groups, strict=True):
            if masses is not None:
                rows = rows[~np.isnan(masses[rows])]
            if ids is not None and len(np.unique(ids[rows])) < len(rows):
                raise ValueError(
                    "a particle occurs twice at one time, and different times must not be pooled; "
                    "name the time with --time, or pass --id none if the ids are not unique"
                )
            yield Snapshot(
                time, positions[rows], np.ones(len(rows)) if masses is None else masses[rows]
            )

    unit = ", each of mass 1" if masses is None else ""
    return Plume(f"{len(positions):,} positions {where}{unit}", axes, moments, snapshots(), True)


def from_tracks(
    axes: str,
    positions: Array,
    times: Array,
    masses: Array | None,
    ids: NDArray,
    options: Options,
) -> Plume:
    """Return clouds at chosen times, interpolated linearly between each particle's events.

    A particle counts from its first event to its last.
    """
    axes, positions, where = _project(axes, positions, options)
    order = np.lexsort((times, ids))
    states = np.column_stack([positions, np.ones(len(ids)) if masses is None else masses])[order]
    times, is_last = times[order], np.r_[np.diff(ids[order]) != 0, True]
    following = np.where(is_last, times, np.roll(times, -1))
    moments: Sequence[float] | None = options.times
    if moments is None:
        start, end = times.min(), np.median(times[is_last])
        if end == start:
            raise ValueError("most particles end as they start, so there is no track to follow")
        digit = 10 ** (np.floor(np.log10((end - start) / 10)) - 1)
        step = (end - start) / 10 // digit * digit
        moments = [float(f"{start + k * step:.12g}") for k in range(1, 11)]
    elif options.shared:  # the times are another file's, so some may be out of reach
        moments = [t for t in moments if times.min() <= t <= times.max()]
    elif outside := [t for t in moments if not times.min() <= t <= times.max()]:
        raise ValueError(
            f"the time {outside[0]:g} is outside the tracks, which run from {times.min():g} "
            f"to {times.max():g}"
        )

    def snapshots() -> Iterator[Snapshot]:
        for time in moments:
            rows = np.flatnonzero((times <= time) & (time < following))
            share = (time - times[rows]) / (following[rows] - times[rows])
            moving = states[rows] + share[:, None] * (states[rows + 1] - states[rows])
            cloud = np.vstack([moving, states[is_last & (times == time)]])
            cloud = cloud[~np.isnan(cloud[:, -1])]
            yield Snapshot(time, cloud[:, :-1], cloud[:, -1])

    chosen = "" if options.times else " (choose others with --times)"
    description = (
        f"the rows are events, not snapshots, so {is_last.sum():,} tracks {where} were "
        f"interpolated linearly to {len(moments)} times{chosen}"
    )
    released = int((np.r_[True, is_last[:-1]] & (times <= min(moments, default=0))).sum())
    return Plume(description, axes, moments, snapshots(), particles=True, released=released)
