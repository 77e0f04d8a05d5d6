// Koch's snowflake after four steps: 768 sides of length 0.066, all below y = 0. The cells, about
// 4,500 quadrilaterals, are small at the boundary and large inside.
steps = 4;
side  = 0.066;
n     = 3 * 4^steps;

// The walk turns by -60, 120 or -60 degrees, according to the last digit of its position in base
// four that is not zero.
x = -side * 3^steps / 2;
y = -4.7;
heading = 0;
For i In {0:n - 1}
  If (i > 0)
    digits = i;
    For k In {1:steps}
      If (digits % 4 == 0)
        digits = digits / 4;
      EndIf
    EndFor
    turn = (i % 4^steps == 0 || digits % 4 == 2) ? 2 : -1;
    heading += turn * Pi / 3;
  EndIf
  Point(i + 1) = {x, y, 0};
  x += side * Cos(heading);
  y += side * Sin(heading);
EndFor
For i In {0:n - 1}
  Line(i + 1) = {i + 1, (i + 1) % n + 1};
EndFor
Curve Loop(1) = {1:n};
Plane Surface(1) = {1};

Field[1] = Distance;
Field[1].PointsList = {1:n};
Field[2] = MathEval;
Field[2].F = "0.052 + 0.3 * F1^2";
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Recombine Surface{1};
