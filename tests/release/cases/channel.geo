// The rectangle [0, 2] x [0, 1].
Point(1) = {0, 0, 0, 0.7};
Point(2) = {2, 0, 0, 0.7};
Point(3) = {2, 1, 0, 0.7};
Point(4) = {0, 1, 0, 0.7};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Physical Curve("walls") = {1, 3};
Physical Curve("outlet") = {2};
Physical Curve("inlet") = {4};
Physical Surface("water") = {1};
