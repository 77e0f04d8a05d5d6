"""The peer of `lobatto-bench parts`: Lagrange elements in FEniCSx, with PETSc's solvers.

Usage: fenicsx_peer.py PART.geo MESH.msh DEGREE two_level|cholmod TOLERANCE

It meshes the script unless the mesh exists, solves the problem that parts.cc states for that part,
and prints its figures. Compiling the forms is not timed.
"""

import logging
import sys
import time
from pathlib import Path
from typing import Any, Callable, NamedTuple

import gmsh
import numpy
import ufl
from dolfinx import cpp, fem
from dolfinx.io import gmshio
from mpi4py import MPI
from petsc4py import PETSc

# A solution takes the coordinates, and the module that supplies its sine and cosine.
Solution = Callable[[Any, Any], Any]


class Material(NamedTuple):
    diffusion: float
    solution: Solution


def in_heat_sink(slope: float) -> Solution:
    return lambda x, m: (m.sin(x[0] / 12 + 0.3) * m.cos(x[1] / 11)
                         * (m.cos(x[2] / 10) + slope * m.sin(x[2] / 10)))


STEEL = Material(0.05, lambda x, m: (m.sin(x[0] / 12 + 0.3) * m.cos(x[1] / 15)
                                     * m.cos(x[2] / 14 - 0.5)))
SHEET = Material(0.05, lambda x, m: m.sin(x[0] / 4 + 0.3) * m.cos(x[1] / 5))
COPPER = Material(0.4, in_heat_sink(0.4))
ALUMINIUM = Material(0.16, in_heat_sink(1))


class Part(NamedTuple):
    """Regions and boundaries go by the numbers of their physical groups."""

    dimension: int
    regions: dict[int, Material]
    dirichlet: tuple[int, Material]
    robin: dict[int, tuple[float, Material]]


PARTS = {
    "bracket": Part(3, {1: STEEL}, (11, STEEL), {12: (5e-3, STEEL), 13: (5e-5, STEEL)}),
    "heat-sink": Part(3, {1: COPPER, 2: ALUMINIUM}, (11, COPPER),
                      {12: (5e-5, COPPER), 13: (5e-5, ALUMINIUM)}),
    "plate": Part(2, {1: SHEET}, (11, SHEET), {12: (5e-3, SHEET)}),
}


class Stopwatch:
    """Wall-clock time, less that spent on compiling forms."""

    def __init__(self) -> None:
        self.start = time.perf_counter()

    def compile(self, form: Any) -> Any:
        before = time.perf_counter()
        flags = ["-O3", "-march=native", "-ffast-math", "-g0"]
        result = fem.form(form, jit_params={"cffi_extra_compile_args": flags})
        self.start += time.perf_counter() - before
        return result

    def lap(self) -> float:
        earlier, self.start = self.start, time.perf_counter()
        return self.start - earlier


class Model:
    def __init__(self, script: Path, file: Path) -> None:
        self.part = PARTS[script.stem]
        gmsh.initialize()
        gmsh.option.setNumber("General.Terminal", 0)
        if not file.exists():
            gmsh.open(str(script))
            gmsh.model.mesh.generate(self.part.dimension)
            gmsh.write(str(file))
            gmsh.clear()
        gmsh.open(str(file))
        self.mesh, regions, self.boundaries = gmshio.model_to_mesh(
            gmsh.model, MPI.COMM_SELF, 0, self.part.dimension)
        gmsh.finalize()
        self.mesh.topology.create_connectivity(self.part.dimension - 1, self.part.dimension)
        self.x = ufl.SpatialCoordinate(self.mesh)
        self.dx = ufl.Measure("dx", self.mesh, subdomain_data=regions)
        self.ds = ufl.Measure("ds", self.mesh, subdomain_data=self.boundaries)


class Level:
    """The space and the matrix of one degree, with the least quadrature that keeps the order."""

    def __init__(self, model: Model, degree: int, watch: Stopwatch) -> None:
        self.space = fem.FunctionSpace(model.mesh, ("Lagrange", degree))
        u, v = ufl.TrialFunction(self.space), ufl.TestFunction(self.space)
        terms, self.loads = [], []
        for group, (diffusion, solution) in model.part.regions.items():
            source = -diffusion * ufl.div(ufl.grad(solution(model.x, ufl)))
            stiffness = diffusion * ufl.dot(ufl.grad(u), ufl.grad(v))
            terms.append(stiffness * model.dx(group, degree=2 * degree - 2))
            self.loads.append(source * v * model.dx(group, degree=2 * degree))
        for group, (coefficient, (diffusion, solution)) in model.part.robin.items():
            exact, ds = solution(model.x, ufl), model.ds(group, degree=2 * degree)
            terms.append(coefficient * u * v * ds)
            self.loads.append((diffusion * ufl.Dn(exact) + coefficient * exact) * v * ds)

        group, material = model.part.dirichlet
        faces, dimension = model.boundaries.find(group), model.part.dimension
        neighbours = model.mesh.topology.connectivity(dimension - 1, dimension)
        data = fem.Function(self.space)
        data.interpolate(lambda x: material.solution(x, numpy),
                         numpy.unique(neighbours.array[neighbours.offsets[faces]]))
        fixed = fem.locate_dofs_topological(self.space, dimension - 1, faces)
        self.conditions = [fem.dirichletbc(data, fixed)]

        self.form = watch.compile(sum(terms))
        self.matrix = fem.petsc.assemble_matrix(self.form, self.conditions)
        self.matrix.assemble()
        self.matrix.setOption(PETSc.Mat.Option.SPD, True)
        self.is_free = self.matrix.createVecRight()
        self.is_free.set(1)
        self.is_free.array[fixed] = 0


def use_cholmod(solver: Any) -> None:
    solver.setType("preonly")
    solver.pc.setType("cholesky")
    solver.pc.setFactorSolverType("cholmod")


def use_two_levels(solver: Any, fine: Level, coarse: Level) -> None:
    """Conjugate gradients, with symmetric Gauss-Seidel around an exact solve at degree 1."""
    prolongation = cpp.fem.petsc.interpolation_matrix(coarse.space._cpp_object,
                                                      fine.space._cpp_object)
    prolongation.assemble()
    prolongation.diagonalScale(fine.is_free, coarse.is_free)
    solver.setType("cg")
    solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    solver.pc.setType("mg")
    solver.pc.setMGLevels(2)
    solver.pc.setMGInterpolation(1, prolongation)
    smoother = solver.pc.getMGSmoother(1)
    smoother.setType("richardson")
    smoother.setTolerances(max_it=1)
    smoother.pc.setType("sor")
    solver.pc.getMGCoarseSolve().setOperators(coarse.matrix)
    use_cholmod(solver.pc.getMGCoarseSolve())


def main(script: str, file: str, degree: str, method: str, tolerance: str) -> None:
    logging.disable(logging.INFO)  # The form compiler logs each of its commands.
    model = Model(Path(script), Path(file))
    watch = Stopwatch()
    level = Level(model, int(degree), watch)
    loads = fem.petsc.assemble_vector(watch.compile(sum(level.loads)))
    fem.petsc.apply_lifting(loads, [level.form], [level.conditions])
    fem.petsc.set_bc(loads, level.conditions)
    solver = PETSc.KSP().create(MPI.COMM_SELF)
    solver.setOperators(level.matrix)
    solver.setTolerances(rtol=float(tolerance))
    if method == "cholmod":
        use_cholmod(solver)
    else:
        use_two_levels(solver, level, Level(model, 1, watch))
    solver.setUp()
    set_up = watch.lap()
    u = fem.Function(level.space)
    solver.solve(loads, u.vector)
    solve = watch.lap()

    square = sum((u - solution(model.x, ufl))**2 * model.dx(group, degree=2 * int(degree) + 3)
                 for group, (_, solution) in model.part.regions.items())
    print(f"unknowns {loads.size} iterations {solver.its} set-up {set_up} solve {solve}",
          f"error {numpy.sqrt(fem.assemble_scalar(watch.compile(square)))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
