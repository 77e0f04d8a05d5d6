// A regular pentagon with sides of 1.2, in five quadrilaterals that meet at its centre.
side   = 1.2;
radius = side / (2 * Sin(Pi / 5));

Point(1) = {0, 0, 0};
For i In {0:4}
  angle = Pi / 2 + 2 * Pi * i / 5;
  Point(10 + i) = {radius * Cos(angle), radius * Sin(angle), 0};
  Point(20 + i) = {radius * Cos(Pi / 5) * Cos(angle + Pi / 5),
                   radius * Cos(Pi / 5) * Sin(angle + Pi / 5), 0};
EndFor
For i In {0:4}
  Line(10 + i) = {10 + i, 20 + i};
  Line(20 + i) = {20 + i, 10 + (i + 1) % 5};
  Line(30 + i) = {1, 20 + i};
EndFor
For i In {0:4}
  Curve Loop(1 + i) = {30 + i, 20 + i, 10 + (i + 1) % 5, -(30 + (i + 1) % 5)};
  Plane Surface(1 + i) = {1 + i};
EndFor

Transfinite Curve{10:14, 20:24, 30:34} = 2;
Transfinite Surface{1:5};
Recombine Surface{1:5};
