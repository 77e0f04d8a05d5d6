"""Reads files with VTK, and compares what its cells interpolate with the truth.

Usage: check_vtu.py FILE...   Each file holds the solution below with diffusion 2 and an exact
solution that is lower by 1, on the unit box or, if its name says so, on a quarter ring.
"""
import math
import random
import sys
from pathlib import Path

from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader


def truth(x, y, z, degree):
    """The value and its x derivative."""
    base = (x + 2 * y - z) / 3
    return base**degree, degree / 3 * base ** (degree - 1)


def is_simplex(cell):
    return cell.GetNumberOfEdges() in (3, 6)


def random_point(cell):
    dimension = cell.GetCellDimension()
    while True:
        point = [random.random() * (d < dimension) for d in range(3)]
        if sum(point) < 1 or not is_simplex(cell):
            return point


def measure(cell, locate):
    """By the midpoint rule, signed: a cell that is inside out counts against the total."""
    dimension, step = cell.GetCellDimension(), 1e-5
    simplex = is_simplex(cell)
    centre = [(1 / (dimension + 1) if simplex else 0.5) * (d < dimension) for d in range(3)]
    origin = locate(centre)[0]
    a, b, c = columns = [[float(e == d) for e in range(3)] for d in range(3)]
    for d in range(dimension):
        moved = locate([x + step * (e == d) for e, x in enumerate(centre)])[0]
        columns[d][:] = [(q - p) / step for p, q in zip(origin, moved)]
    volume = sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3))
    return volume / math.factorial(dimension) if simplex else volume


def faults(path):
    kind, degree = path.stem.split("-")[-2], int(path.stem.split("-")[-1])
    pieces = path.suffix == ".pvtu"
    reader = vtkXMLPUnstructuredGridReader() if pieces else vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    arrays = [grid.GetPointData().GetArray(name) for name in ("u", "gradient", "flux", "error")]
    if grid.GetCellData().GetArray("region").GetRange() != (7, 9):
        yield "wrong regions"

    total = worst = 0
    stride = max(1, grid.GetNumberOfCells() // 16) | 1
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        ids = [cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())]

        def locate(parametric):
            position, weights = [0.0] * 3, [0.0] * len(ids)
            cell.EvaluateLocation(reference(0), parametric, position, weights)
            return position, weights

        total += measure(cell, locate)
        for _ in range(3 if index % stride == 0 else 0):
            position, weights = locate(random_point(cell))
            value, slope = truth(*position, degree)
            for array, wanted in zip(arrays, (value, slope, -2 * slope, 1)):
                found = sum(w * array.GetComponent(i, 0) for w, i in zip(weights, ids))
                worst = max(worst, abs(found - wanted) if math.isfinite(found) else math.inf)
        if kind == "ring" and not is_simplex(cell):
            radius = math.hypot(*locate([0, 0.3, 0])[0][:2])
            worst = max(worst, abs(2 * radius - round(2 * radius)))

    if worst > (1e-6 if kind == "ring" else 1e-8):
        yield f"interpolation is off by {worst:.2g}"
    if abs(total - (0.75 * math.pi if kind == "ring" else 1)) > 1e-3:
        yield f"the cells cover {total}"


random.seed(1)
found = [f"{name}: {fault}" for name in sys.argv[1:] for fault in faults(Path(name))]
sys.exit("\n".join(found) or len(sys.argv) < 2)
