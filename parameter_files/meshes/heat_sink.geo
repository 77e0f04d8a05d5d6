// The drawing of heat_sink.step, in millimetres: twelve pins on a base, and a chip below it.
// `gmsh -0 heat_sink.geo -o heat_sink.step` exports it. Gmsh writes no names, so "aluminium" and
// "chip" were typed into the file's two MANIFOLD_SOLID_BREP lines.
SetFactory("OpenCASCADE");

Box(1) = {-24, -18, 0, 48, 36, 4};
For i In {0:3}
  For j In {0:2}
    Cylinder(10 + 3 * i + j) = {-18 + 12 * i, -12 + 12 * j, 4, 0, 0, 24, 3};
  EndFor
EndFor
BooleanUnion(2) = {Volume{1}; Delete;}{Volume{10:21}; Delete;};

Box(3) = {-20, -14, -1, 12, 12, 1};
