"""What one analysis at the nominal point shows of a model's modes and of the limits of second-order theory."""

from collections.abc import Mapping

import numpy as np

from betaband.columns import Columns, Notice, single, take
from betaband.fe.assembly.samples import Failures
from betaband.fe.model import in_combination
from betaband.fe.responses import MODAL
from betaband.fe.solver import Solver
from betaband.study.options import Misfit

_COMPRESSED = 1e-3  # of the greatest axial force
# Of the work of the loads. A shallow two-bar truss passes this at a seventh of its snap-through load.
_SHORTENING = 3e-4


def check_modes(solver: Solver, nominal: Mapping[str, float]) -> None:
    """Raise Misfit for a mode that the frame has neither at the nominal point nor on either side of it."""
    nearby = solver.problem.nearby(nominal)
    for name, request in solver.problem.requests.items():
        reasons = []
        for row in range(3 if request.quantity in MODAL else 0):
            for combination in solver.problem.combinations_of(request):
                with np.errstate(all="ignore"):
                    point, failures = solver.under(combination, take(nearby, [row])), Failures(1)
                    solver.of_whole_frame([request], point, failures, None, np.zeros(1, dtype=bool))
                if not failures.reasons:
                    break
            if not failures.reasons:
                break
            reasons.append(failures.reasons[0])
        if len(reasons) == 3:
            remedy = "Check the masses." if request.quantity == "frequency" else "Check the signs of the loads."
            raise Misfit([name, "quantity"], f"{reasons[0]}. {remedy}")


def check_combinations(solver: Solver, nominal: Mapping[str, float]) -> None:
    """Refuse loads under which the frame is a mechanism, at the nominal point and on either side of it."""
    problem = solver.problem
    if not (problem.model.ties or (len(problem.structure.pins) and problem.model.enveloped)):
        return
    nearby = problem.nearby(nominal)
    for combination in solver.envelope.combinations if solver.envelope else [""]:
        reasons = []
        for row in range(3):
            with np.errstate(all="ignore"):
                point, failures = solver.under(combination, take(nearby, [row])), Failures(1)
                solver.first_order(point, failures)
            reasons += [reason for reason in failures.reasons.values() if "a mechanism" in reason]
        if len(reasons) == 3:
            remedy = "Add a member that holds it under these loads, such as a tie the other way."
            keys = ["combinations", combination] if combination else ["loads"]
            raise problem.document.error(keys, f"{reasons[0]}{in_combination(combination)}. {remedy}")


def second_order_cautions(solver: Solver, nominal: Mapping[str, float]) -> list[Notice]:
    problem, found = solver.problem, dict[str, Notice]()
    if problem.may_collapse or problem.quantities & {"buckling_factor", "ultimate_factor"}:
        for combination in solver.envelope.combinations if solver.envelope else [""]:
            found = {each.code: each for each in _cautions(solver, solver.under(combination, single(nominal)))} | found
    return list(found.values())


def _cautions(solver: Solver, point: Columns) -> list[Notice]:
    problem = solver.problem
    members, structure, notices = solver.beam_columns, problem.structure, []
    with np.errstate(all="ignore"):
        stiffness = solver.elastic.stiffness(point, failures := Failures(1))
        first = solver.elastic.solve(point, failures)
        if failures.reasons:
            return []
        axial, geometry = first.forces[: structure.member_modes : structure.slots, 0], first.geometry
        rigid = np.isinf(members.bending_stiffness(point, geometry)[0, :, 0])
        rigid &= [not member.tension_only for member in problem.model.members.values()]
        if (struts := np.flatnonzero(rigid & (axial < -_COMPRESSED * np.abs(axial).max()))).size:
            message = (
                f"Bar {list(structure.members)[struts[axial[struts].argmin()]]} is in compression but has no Iz, so it "
                "cannot buckle between its nodes in this analysis. Give each compressed bar its least second moment."
            )
            notices.append(Notice("bar_cannot_buckle", message))
        if not (problem.may_collapse or "ultimate_factor" in problem.quantities):
            return notices
        # A chord that turns draws its ends together, which the theory leaves out. Here that is imposed once.
        turns = members.split(members.linkage(geometry).deform(first.displacements))[members.slots :]
        imposed = np.zeros_like(first.forces)
        imposed[: structure.member_modes : structure.slots] = (turns**2).sum(axis=0) / (2 * geometry.length)
        imposed[: structure.member_modes : structure.slots] *= structure.shapes[:, 0, :1]
        unloaded = first.loading._replace(forces=0 * first.loading.forces, imposed=imposed)
        more = members.split(members.linkage(geometry).deform(stiffness.solve(unloaded, failures).displacements))
        # Only where that lets a compressed member turn further does the frame carry less than the theory says.
        softening = -(axial[:, None] / geometry.length * turns * more[members.slots :]).sum()
        work = (first.forces**2 / stiffness.modes).sum()
    if softening > _SHORTENING * work:
        message = (
            "At the nominal point this frame acts as a shallow arch. Second-order theory leaves out the shortening of "
            "chords as they turn, and may overrate its snap-through load by 30%. Use a solver for large displacements."
        )
        notices.append(Notice("shallow_arch", message))
    return notices
