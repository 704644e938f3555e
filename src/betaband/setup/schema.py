"""The JSON schema of a study file, generated from its types. `make schema` stores it in workflow/schemas/."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from betaband.backends import BACKENDS
from betaband.registry import Registry
from betaband.reliability.estimators import ESTIMATORS
from betaband.setup.setup import NoSurrogate
from betaband.study.analyses import ANALYSES
from betaband.study.sampling import Coarse, Sampling
from betaband.study.types import Study
from betaband.surrogates import SURROGATES

SECTIONS: dict[str, Registry[Any]] = {"model": BACKENDS, "surrogate": SURROGATES, "reliability": ESTIMATORS}


def study_schema() -> dict[str, Any]:
    """For editors. betaband itself also takes keywords in other letter case, which a schema cannot say."""
    kinds = {key: {name: registry[name] for name in registry.built_in} for key, registry in SECTIONS.items()}
    kinds["surrogate"]["none"] = NoSurrogate
    analyses = {key: ANALYSES[key] for key in ANALYSES.built_in}
    models: list[Any] = [Study, *analyses.values(), *(kind for named in kinds.values() for kind in named.values())]
    references, generated = models_json_schema([(model, "validation") for model in models])
    definitions = generated["$defs"]
    study = definitions.pop("Study")
    study["additionalProperties"] = False
    for key, analysis in analyses.items():
        reference = references[analysis, "validation"]
        choices = analysis.section_schema(reference, definitions[reference["$ref"].rpartition("/")[2]])
        study["properties"][key] = {"anyOf": [*choices, {"type": "null"}]}
    for key, named in kinds.items():
        choices = []
        for name, kind in named.items():
            own = definitions[references[kind, "validation"]["$ref"].rpartition("/")[2]]
            own.setdefault("properties", {})[SECTIONS[key].key] = {"const": name}
            if name != "auto":
                own["required"] = sorted({SECTIONS[key].key, *own.get("required", [])})
            if key == "model":
                own["properties"]["coarse"] = Coarse.model_json_schema()
            choices.append(references[kind, "validation"])
        study["properties"][key] = {"anyOf": choices if key == "model" else [*choices, {"enum": list(named)}]}
    study["properties"]["sampling"]["anyOf"].append(Sampling.model_json_schema()["properties"]["method"])
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **study, "$defs": definitions}


if __name__ == "__main__":
    print(json.dumps(study_schema(), indent=1))
