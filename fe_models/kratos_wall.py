"""A wall of 3 m by 12 m in plane stress, clamped at its foot and pushed at its top. Arguments: E and the force."""

import sys

import KratosMultiphysics as kratos
import KratosMultiphysics.StructuralMechanicsApplication as structural

WIDTH, HEIGHT, THICKNESS = 3.0, 12.0, 0.2
ACROSS, UP = 10, 40
modulus, force = map(float, sys.argv[1:])

model = kratos.Model()
wall = model.CreateModelPart("wall", 2)
wall.ProcessInfo[kratos.DOMAIN_SIZE] = 2
for variable in (kratos.DISPLACEMENT, kratos.REACTION, kratos.VOLUME_ACCELERATION):
    wall.AddNodalSolutionStepVariable(variable)
concrete = wall.CreateNewProperties(1)
concrete[kratos.YOUNG_MODULUS], concrete[kratos.POISSON_RATIO] = modulus, 0.2
concrete[kratos.THICKNESS], concrete[kratos.DENSITY] = THICKNESS, 0.0
concrete[kratos.CONSTITUTIVE_LAW] = structural.LinearElasticPlaneStress2DLaw()


def number(column, row):
    return 1 + column + row * (ACROSS + 1)


for row in range(UP + 1):
    for column in range(ACROSS + 1):
        node = wall.CreateNewNode(number(column, row), WIDTH * column / ACROSS, HEIGHT * row / UP, 0.0)
        node.AddDof(kratos.DISPLACEMENT_X, kratos.REACTION_X)
        node.AddDof(kratos.DISPLACEMENT_Y, kratos.REACTION_Y)
        node.AddDof(kratos.DISPLACEMENT_Z, kratos.REACTION_Z)
        if row == 0:
            node.Fix(kratos.DISPLACEMENT_X)
            node.Fix(kratos.DISPLACEMENT_Y)
        if row and column:
            corners = [number(column - 1, row - 1), number(column, row - 1), node.Id, number(column - 1, row)]
            wall.CreateNewElement("SmallDisplacementElement2D4N", node.Id, corners, concrete)
        if row == UP:
            load = wall.CreateNewCondition("PointLoadCondition2D1N", node.Id, [node.Id], concrete)
            load.SetValue(structural.POINT_LOAD, [force / ACROSS * (0.5 if column in (0, ACROSS) else 1), 0.0, 0.0])

scheme, solver = kratos.ResidualBasedIncrementalUpdateStaticScheme(), kratos.SkylineLUFactorizationSolver()
builder = kratos.ResidualBasedBlockBuilderAndSolver(solver)
kratos.ResidualBasedLinearStrategy(wall, scheme, builder, False, False, False, False).Solve()

output = kratos.VtuOutput(wall)
output.AddVariable(kratos.DISPLACEMENT, kratos.Globals.DataLocation.NodeHistorical)
output.PrintOutput("wall")
