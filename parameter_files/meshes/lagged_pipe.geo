// The drawing of lagged_pipe.step, in millimetres: a piece of steel pipe in a sleeve of wool.
// `gmsh -0 lagged_pipe.geo -o lagged_pipe.step` exports it. Gmsh writes no names, so "steel" and
// "wool" were typed into the file's two MANIFOLD_SOLID_BREP lines.
SetFactory("OpenCASCADE");

Cylinder(1) = {0, 0, 0, 0, 0, 100, 25};
Cylinder(2) = {0, 0, 0, 0, 0, 100, 30};
Cylinder(3) = {0, 0, 0, 0, 0, 100, 60};
BooleanDifference(4) = {Volume{2};}{Volume{1}; Delete;};
BooleanDifference(5) = {Volume{3}; Delete;}{Volume{2}; Delete;};
