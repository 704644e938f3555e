// A quarter of a plate of 400 by 100 with a hole in its middle.
r = {{ radius }};
Point(1) = {0, 0, 0};
Point(2) = {r, 0, 0, r / 6};
Point(3) = {200, 0, 0, 25};
Point(4) = {200, 50, 0, 25};
Point(5) = {0, 50, 0, 8};
Point(6) = {0, r, 0, r / 20};
Line(1) = {2, 3};
Line(2) = {3, 4};
Line(3) = {4, 5};
Line(4) = {5, 6};
Circle(5) = {6, 1, 2};
Curve Loop(1) = {1, 2, 3, 4, 5};
Plane Surface(1) = {1};
// Only the surface is a physical group: CalculiX would refuse elements on the edges, which have no section.
Physical Surface("PLATE") = {1};
Mesh.ElementOrder = 2;
// The nodes of each curve become a set: Line1, Line2 and so on.
Mesh.SaveGroupsOfNodes = -1;
