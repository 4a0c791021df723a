"""The name of a revision. It follows from what decides the numbers, and not from how they were typed."""

import hashlib
import json

import numpy as np

from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec.loading import Spec

DIGEST_LENGTH = 12  # hex digits; revisions of one name number in the thousands at most


def digest(spec: Spec, recipe: Recipe | None = None) -> str:
    attrs = (recipe or Recipe.of(spec)).without_additions().attrs()
    hashed = hashlib.sha256(json.dumps([attrs, list(spec.sizes.items())], sort_keys=True).encode())
    for key, values in sorted((spec.axes | spec.designs.columns | spec.designs.labels).items()):
        hashed.update(key.encode())
        text = values.dtype.kind in "UO"
        hashed.update(json.dumps(values.tolist()).encode() if text else np.ascontiguousarray(values, "<f8").data)
    return hashed.hexdigest()[:DIGEST_LENGTH]
