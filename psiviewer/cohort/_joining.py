"""A cohort's joined tables, and its mean patterns with the animal as the unit."""

import csv
import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from psiviewer._files import filling
from psiviewer._types import Array
from psiviewer._words import listing
from psiviewer.cohort._members import Member
from psiviewer.cohort._one import RECORD
from psiviewer.scenes._charts import Axis, Chart, Line, Sheet
from psiviewer.scenes._content import Content
from psiviewer.scenes._palette import distinct
from psiviewer.scenes._spec import Page
from psiviewer.tables._cells import as_text
from psiviewer.tables._writing import write_table

_TABLES = ("states", "hours", "phases", "bouts", "transitions", "epochs")
_AXES = {"psi": "delay_ms", "spectrum": "frequency_hz"}
OUTPUTS = (
    *(f"{name}.csv" for name in (*_TABLES, "failures", "group-psi", "group-spectrum")),
    "group-patterns.pdf",
)


def _join(members: Sequence[Member], name: str, out: Path, target: Path) -> None:
    """Row by row, since a cohort's epochs would not fit in memory."""
    sources = [(member, path) for member in members if (path := out / member.name / name).is_file()]
    if not sources:
        return
    plain = all((member.name + member.animal + member.group).isascii() for member in members)
    with target.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for i, (member, path) in enumerate(sources):
            with path.open(encoding="utf-8-sig", newline="") as source:
                rows, own = (
                    csv.reader(source),
                    [as_text(text) for text in (member.name, member.animal, member.group)],
                )
                header = ["recording", "animal", "group", *next(rows)]
                writer.writerows([header] * (i == 0))
                writer.writerows(own + row for row in rows)


def _shared_axis(axes: list[Array]) -> Array:
    """The coarsest, as far as all reach."""
    coarsest = max(axes, key=lambda axis: axis[1] - axis[0] if len(axis) > 1 else np.inf)
    return coarsest[coarsest <= min(axis[-1] for axis in axes) + 1e-9]


def _on_axis(field: str, x: Array, own: Array, values: Array) -> Array:
    if field == "spectrum" or len(x) < 2:
        return np.interp(x, own, values)
    # Ψ is a density over delay, so each coarse element is the mean of the fine ones that it covers.
    edges, own_edges = (np.r_[axis, axis[-1] + axis[1]] for axis in (x, own))
    return np.asarray(np.diff(np.interp(edges, own_edges, np.r_[0, np.cumsum(values) * own[1]])) / x[1])


def group_means(members: Sequence[Member], records: Sequence[dict[str, Any]], field: str) -> dict[str, Any]:
    """An animal's recordings are pooled by epoch; then each animal counts once."""
    axes = [np.array(record[_AXES[field]]) for record in records]
    x = _shared_axis(axes)
    pooled: dict[tuple[str, str], dict[str, list[tuple[Array, int]]]] = defaultdict(lambda: defaultdict(list))
    for member, record, own in zip(members, records, axes, strict=True):
        for state, means in record["states"].items():
            pooled[member.group, state][member.animal].append(
                (_on_axis(field, x, own, np.array(means[field])), means["epochs"])
            )
    table: dict[str, list[Any]] = {
        name: [] for name in ("group", "state", "animals", _AXES[field], "mean", "sem")
    }
    for (group, state), animals in pooled.items():
        each = np.array(
            [np.average([m for m, _ in parts], 0, [n for _, n in parts]) for parts in animals.values()]
        )
        sem = each.std(axis=0, ddof=1) / np.sqrt(len(each)) if len(each) > 1 else np.full(len(x), np.nan)
        columns = ([group] * len(x), [state] * len(x), [len(each)] * len(x), x, each.mean(axis=0), sem)
        for column, values in zip(table.values(), columns, strict=True):
            column.extend(values)
    return table


def _sheet(tables: dict[str, dict[str, Any]], unit: str, members: Sequence[Member]) -> Sheet:
    sheet, groups = Sheet(), list(dict.fromkeys(member.group for member in members))
    for field, table in tables.items():
        column = {name: np.array(values) for name, values in table.items()}
        log = field == "spectrum"
        for state in dict.fromkeys(table["state"]):
            lines = []
            for i, group in enumerate(groups):
                rows = (column["group"] == group) & (column["state"] == state)
                rows &= (column["frequency_hz"] >= 0.5) & (column["frequency_hz"] <= 200) if log else True
                x, mean, sem = (column[name][rows] for name in (_AXES[field], "mean", "sem"))
                counts = sorted(set(column["animals"][column["group"] == group].tolist()))
                animals = "–".join(map(str, dict.fromkeys(counts[:1] + counts[-1:])))
                band = (np.maximum(mean - sem, mean / 10) if log else mean - sem, mean + sem)
                lines += [Line(x, mean, distinct(i), f"{group} (n = {animals})", band=band)] * bool(
                    rows.any()
                )
            across, up = ("Frequency (Hz)", f"Power ({unit}/Hz)") if log else ("Delay (ms)", f"Ψ ({unit}/ms)")
            sheet.charts.append(
                Chart(
                    f"{state}: {'spectrum' if log else 'Ψ'}", Axis(across, log), Axis(up, log), tuple(lines)
                )
            )
    return sheet


def write_joined(members: Sequence[Member], failures: Sequence[tuple[Member, str]], out: Path) -> list[str]:
    """Returns notices."""
    from psiviewer.paper._figure import export

    records = [json.loads((out / member.name / RECORD).read_bytes()) for member in members]
    units = list(dict.fromkeys(record["unit"] for record in records))
    with filling(out) as scratch:
        for name in _TABLES:
            _join(members, f"{name}.csv", out, scratch / f"{name}.csv")
        if failures:
            rows = [(m.name, m.line, str(m.request.paths[0]), cause) for m, cause in failures]
            write_table(
                scratch / "failures.csv",
                dict(zip(("recording", "line", "path", "cause"), zip(*rows, strict=True), strict=True)),
            )
        if len(units) == 1 and any(record["states"] for record in records):
            tables = {field: group_means(members, records, field) for field in _AXES}
            for field, table in tables.items():
                write_table(scratch / f"group-{field}.csv", table)
            content = Content(
                _sheet(tables, units[0], members), simulated=any(record["simulated"] for record in records)
            )
            settings = {
                "recordings": [member.name for member in members],
                "shading": "standard error over animals",
            }
            export(content, Page(), scratch / "group-patterns.pdf", settings, numbers=False)
        for name in set(OUTPUTS) - {file.name for file in scratch.iterdir()}:
            (out / name).unlink(missing_ok=True)  # an earlier run's, and no longer true
    if len(units) > 1:
        return [f"There are no group patterns, because the recordings' units differ: {listing(units)}."]
    return []
