// A steel plate with a round hole, lined by a copper sleeve. Lengths are in metres.
length = 0.20;
width  = 0.10;
hole   = 0.015;  // the radius of the hole
sleeve = 0.028;  // the outer radius of the sleeve

coarse = 0.025;  // the size of cells at the corners
fine   = 0.010;  // and around the hole

Point(1) = {-length / 2, -width / 2, 0, coarse};
Point(2) = { length / 2, -width / 2, 0, coarse};
Point(3) = { length / 2,  width / 2, 0, coarse};
Point(4) = {-length / 2,  width / 2, 0, coarse};
Point(5) = {0, 0, 0, fine};

// The sides of the plate, and two circles of four arcs each.
For i In {0:3}
  Point(10 + i) = {hole * Cos(i * Pi / 2), hole * Sin(i * Pi / 2), 0, fine};
  Point(20 + i) = {sleeve * Cos(i * Pi / 2), sleeve * Sin(i * Pi / 2), 0, fine};
EndFor
For i In {0:3}
  Line(1 + i) = {1 + i, 1 + (i + 1) % 4};
  Circle(10 + i) = {10 + i, 5, 10 + (i + 1) % 4};
  Circle(20 + i) = {20 + i, 5, 20 + (i + 1) % 4};
EndFor

Curve Loop(1) = {1:4};
Curve Loop(2) = {20:23};
Curve Loop(3) = {10:13};
Plane Surface(1) = {1, 2};
Plane Surface(2) = {2, 3};

// The names that the parameter file uses.
Physical Surface("steel")   = {1};
Physical Surface("copper")  = {2};
Physical Curve("hot end")   = {4};
Physical Curve("cold end")  = {2};
Physical Curve("edges")     = {1, 3};
Physical Curve("hole")      = {10:13};

// Curved cells follow the circles to fourth order.
Mesh.ElementOrder = 4;
