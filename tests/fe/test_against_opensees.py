"""The built-in solver against OpenSees on random frames, turned at random."""

import numpy as np
import pytest
from pytest import approx

from betaband.backends.opensees.frame import Domain
from betaband.fe.assembly.samples import Failures
from betaband.fe.solver import Solver

ops = pytest.importorskip("openseespy.opensees")


@pytest.mark.parametrize("dimensions, seeds", [(2, 10), (3, 6)])
def test_displacements_forces_and_reactions_agree_under_every_kind_of_load(frames, dimensions, seeds):
    for seed in range(seeds):
        model = frames.everyday(seed, dimensions)
        if dimensions == 3:  # a pin whose members leave it free to turn about some axis
            for member in model["members"].values():
                if member["type"] == "beam" and "n001" in member["nodes"]:
                    end = member["nodes"].index("n001") + 1
                    member["releases"] = {end: ["pinned"] + ["T"] * (member["nodes"][0] != "n000")}
            model["loads"] = [load for load in model["loads"] if not (load.get("node") == "n001" and "mz" in load)]
            model["supports"] = {name: each if seed % 2 else "fixed" for name, each in model["supports"].items()}
        problem = frames.problem(frames.turned(model, seed), ["ux n101"])
        assert len(problem.structure.pins) == 2 * (dimensions == 3)
        state, _ = Solver(problem).state({}, failures := Failures(1))
        if failures.reasons:
            assert "mechanism" in failures.reasons[0] and dimensions == 3 and seed % 2
            continue
        domain = Domain(problem)
        domain.build({})
        domain.analyse()
        theirs = np.split(domain.state(), [problem.structure.free])
        for found, expected in zip((state.displacements, state.forces), theirs, strict=True):
            assert found[:, 0] == approx(expected, abs=1e-5 * np.abs(expected).max()), seed
        # OpenSees's own reactions check the statics that both backends share.
        ops.reactions()
        fixed = [name for name, support in model["supports"].items() if support == "fixed"]
        warmed = {node for load in model["loads"] if "dT" in load for node in model["members"][load["member"]]["nodes"]}
        for name in set(fixed) - warmed:
            place = problem.structure.nodes[name]
            ours = state.reactions[problem.structure.numbers[place, :dimensions], 0]
            assert ours == approx(ops.nodeReaction(place + 1)[:dimensions], abs=1e-5 * np.abs(theirs[1]).max()), seed


@pytest.mark.parametrize("dimensions", [2, 3])
def test_shear_deformation_weight_and_loads_on_part_of_a_span_agree(frames, dimensions):
    for seed in range(5):
        model, rng = frames.everyday(seed, dimensions), np.random.default_rng(seed)
        model["loads"].append({"members": "all", "weight": rng.normal(0, 80, dimensions).tolist()})
        for name, member in model["members"].items():
            if "releases" not in member and rng.random() < 0.7:
                member |= {"G": 8e7, "Ay": rng.uniform(1e-4, 1e-3)} | ({"Az": 3e-4} if rng.random() < 0.5 else {})
            start, stop = np.sort(rng.choice([0, 1, *rng.uniform(size=3)], 2, replace=False)).tolist()
            patch = {f"w{axis}": rng.normal(0, 8, 2).tolist() for axis in "xyz"[:dimensions]}
            model["loads"].append({"member": name, "from": start, "to": stop} | patch)
        problem = frames.problem(model, ["ux n101"])
        state, _ = Solver(problem).state({}, failures := Failures(1))
        assert not failures.reasons
        domain = Domain(problem)
        domain.build({})
        domain.analyse()
        for found, expected in zip(
            (state.displacements, state.forces), np.split(domain.state(), [problem.structure.free]), strict=True
        ):
            assert found[:, 0] == approx(expected, abs=1e-5 * np.abs(expected).max()), seed
