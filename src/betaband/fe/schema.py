"""The keys of a frame model file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from betaband.errors import suggest
from betaband.fe.model import FREEDOMS
from betaband.fe.profiles.plates import DIMENSIONS
from betaband.study.expressions import Expression
from betaband.study.options import Misfit, Options, keyword


def _words(*known: str) -> BeforeValidator:
    """One keyword or a list of them."""

    def spell(value: Any) -> list[str]:
        words = [keyword(word, known) for word in (value if isinstance(value, list) else [value])]
        for word in words:
            if word not in known:
                raise ValueError(f"'{word}' is not known here. {suggest(word, known)}")
        return words

    return BeforeValidator(spell)


class Plates(Options):
    """A section by its dimensions."""

    shape: Literal["i", "box", "tube", "rectangle", "circle"]
    h: Expression | None = Field(None, description="Overall depth, along local y.")
    b: Expression | None = Field(None, description="Overall width.")
    tw: Expression | None = Field(None, description="Thickness of each web.")
    tf: Expression | None = Field(None, description="Thickness of each flange.")
    d: Expression | None = Field(None, description="Outer diameter.")
    t: Expression | None = Field(None, description="Thickness of the wall of a tube, or of all four walls of a box.")

    @property
    def sizes(self) -> dict[str, Expression]:
        given = {key: value for key, value in vars(self).items() if isinstance(value, Expression)}
        if self.shape == "box" and "t" in given and not given.keys() & {"tw", "tf"}:
            given["tw"] = given["tf"] = given.pop("t")
        return given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = DIMENSIONS[self.shape]
        for key in sorted(self.sizes.keys() ^ set(wanted)):
            remedy = f"Add {key}." if key in wanted else f"Remove {key}."
            raise Misfit([] if key in wanted else [key], f"the shape {self.shape} takes {', '.join(wanted)}. {remedy}")
        return self


Profile = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[Plates, Tag("<plates>")],
    Discriminator(lambda value: "<plates>" if isinstance(value, dict) else "<name>"),
]
Names = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[list[str], Tag("<several>")],
    Discriminator(lambda value: "<several>" if isinstance(value, list) else "<one>"),
]


class Section(Options):
    """What members share. A member may give any of these keys itself."""

    type: Literal["truss", "beam"] | None = None
    profile: Profile | None = Field(None, description="A name such as IPE300, or a shape with its dimensions.")
    shear: bool | None = Field(None, description="Whether the profile gives shear areas too.")
    tension_only: bool | None = Field(None, description="Whether a bar goes slack in compression.")
    E: Expression | None = Field(None, description="Young's modulus.")
    G: Expression | None = Field(None, description="Shear modulus.")
    A: Expression | None = Field(None, description="Area.")
    Iy: Expression | None = Field(None, description="Second moment of area about local y.")
    Iz: Expression | None = Field(None, description="Second moment of area about local z.")
    J: Expression | None = Field(None, description="Torsion constant.")
    Ay: Expression | None = Field(None, description="Shear area along local y; by default no shear deformation.")
    Az: Expression | None = Field(None, description="Shear area along local z.")
    Np: Expression | None = Field(None, description="Squash load; by default fy * A.")
    Mpy: Expression | None = Field(None, description="Plastic moment about local y; by default fy * Zy.")
    Mpz: Expression | None = Field(None, description="Plastic moment about local z; by default fy * Zz.")
    fy: Expression | None = Field(None, description="Yield stress.")
    Zy: Expression | None = Field(None, description="Plastic modulus about local y.")
    Zz: Expression | None = Field(None, description="Plastic modulus about local z.")
    Wy: Expression | None = Field(None, description="Elastic modulus about local y.")
    Wz: Expression | None = Field(None, description="Elastic modulus about local z.")
    Tp: Expression | None = Field(None, description="Torsion capacity, apart from the yield surface.")
    mass: Expression | None = Field(None, description="Mass for each unit of length.")
    expansion: Expression | None = Field(None, description="Coefficient of thermal expansion.")
    bow: Expression | None = Field(None, description="Initial deflection at the middle, along local y.")
    orientation: tuple[Expression, Expression, Expression] | None = Field(
        None, description="A vector in the local x-z plane."
    )
    releases: dict[str, Annotated[list[str], _words("pinned", "N", "Vy", "Vz", "T", "My", "Mz")]] | None = Field(
        None, description="For end 1 or 2, the forces that it does not carry."
    )


class MemberKeys(Section):
    """A member or, without `nodes`, a group of the mesh's elements."""

    nodes: tuple[str, str] | None = None
    section: str | None = None


class Springs(Options):
    """The stiffness of the springs between a node and the ground."""

    ux: Expression | None = None
    uy: Expression | None = None
    uz: Expression | None = None
    rx: Expression | None = None
    ry: Expression | None = None
    rz: Expression | None = None


Point = Annotated[list[Expression], Field(min_length=2, max_length=3)]
Held = Annotated[list[str], _words("fixed", "pinned", *FREEDOMS)]
Intensity = Annotated[
    Annotated[Expression, Tag("<uniform>")] | Annotated[tuple[Expression, Expression], Tag("<ends>")],
    Discriminator(lambda value: "<ends>" if isinstance(value, list | tuple) else "<uniform>"),
]


class Roller(Options):
    """A support that holds one direction, which need not be an axis."""

    normal: Point
    hold: Held = Field(default_factory=list, description="What else it holds.")


Support = Annotated[
    Annotated[Held, Tag("<held>")] | Annotated[Roller, Tag("<roller>")],
    Discriminator(lambda value: "<roller>" if isinstance(value, dict) else "<held>"),
]


class LoadKeys(Options):
    """Forces, moments or settlements at a node, or forces or warming on a member, or a vehicle, in global axes."""

    node: str | None = None
    member: str | None = None
    nodes: Names | None = Field(None, description="Several nodes: a list, a group or `all`.")
    members: Names | None = Field(None, description="Several members: a list, a group or `all`.")
    fx: Expression | None = None
    fy: Expression | None = None
    fz: Expression | None = None
    mx: Expression | None = None
    my: Expression | None = None
    mz: Expression | None = None
    wx: Intensity | None = None
    wy: Intensity | None = None
    wz: Intensity | None = None
    ux: Expression | None = None
    uy: Expression | None = None
    uz: Expression | None = None
    rx: Expression | None = None
    ry: Expression | None = None
    rz: Expression | None = None
    dT: Expression | None = Field(None, description="A rise of temperature.")
    at: Expression | None = Field(None, description="Where a force acts on a member, as a share of its length.")
    constant: bool = Field(False, description="Held while the other loads grow to collapse.")
    weight: Point | None = Field(None, description="A force for each volume of the member.")
    start: Expression | None = Field(None, alias="from", description="Where a distributed load starts, as a share.")
    to: Expression | None = Field(None, description="Where it stops.")
    axles: list[tuple[Expression, Expression]] | None = Field(None, description="Each [distance behind, force].")
    along: Names | None = Field(None, description="The members that a vehicle crosses, in order.")
    direction: Point | None = Field(None, description="In which the axles push.")
    case: str | None = Field(None, description="The load case. A load without one acts in every combination.")

    @property
    def is_vehicle(self) -> bool:
        return any(each is not None for each in (self.axles, self.along, self.direction))


class MeshKeys(Options):
    """A gmsh or Abaqus mesh of line elements."""

    file: str
    dimensions: Literal[2, 3] | None = Field(None, description="By default 2 if every z is zero.")
    coincident: Literal["merge", "apart"] | None = Field(None, description="What to do with nodes at one place.")
    ignore: list[str] = Field(default_factory=list, description="Cards of an Abaqus file to pass over.")


class ModelFile(Options):
    """A truss or frame."""

    unit: Literal["m", "mm", "in"] | None = Field(None, description="Of length. Only named profiles need it.")
    let: dict[str, Expression] = Field(default_factory=dict, description="Named steps that any number may read.")
    nodes: dict[str, Point] = Field(default_factory=dict)
    mesh: MeshKeys | None = None
    analysis: Literal["first_order", "second_order"] = "first_order"
    sway: Expression | None = Field(None, description="The frame's initial lean towards +x, in radians.")
    up: Literal["y", "z"] | None = Field(None, description="The vertical axis of a space frame that has a sway.")
    masses: dict[str, Expression] = Field(default_factory=dict)
    yield_surface: Literal["box", "aisc", "orbison"] = "box"
    sections: dict[str, Section] = Field(default_factory=dict)
    members: dict[str, MemberKeys] = Field(default_factory=dict)
    supports: dict[str, Support] = Field(default_factory=dict)
    springs: dict[str, Springs] = Field(default_factory=dict)
    loads: list[LoadKeys] = Field(default_factory=list)
    combinations: dict[str, dict[str, Expression]] = Field(default_factory=dict, description="Factors of load cases.")

    @field_validator("mesh", mode="before")
    @classmethod
    def _bare_file(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value
