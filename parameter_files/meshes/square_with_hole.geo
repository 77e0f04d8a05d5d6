// The square (0, 10)² with a square hole, in about 180 unstructured triangles.
size = 1.3;
x[] = {0, 10, 10, 0, 4, 6, 6, 4};
y[] = {0, 0, 10, 10, 4, 4, 6, 6};
For i In {0:7}
  Point(1 + i) = {x[i], y[i], 0, size};
EndFor
For i In {0:3}
  Line(1 + i) = {1 + i, 1 + (i + 1) % 4};
  Line(5 + i) = {5 + i, 5 + (i + 1) % 4};
EndFor
Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};

Physical Surface("square") = {1};
Physical Curve("outer")    = {1:4};
Physical Curve("hole")     = {5:8};
