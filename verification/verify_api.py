"""The catalogue of models, from the code."""

import uqdura as uq
from verification.tables import markdown


def tables():
    models = [uq.models.get(name) for name in uq.models.names()]
    rows = [
        [f"`{model.name}`", model.summary, ", ".join(f"`{name}`" for name in model.limit_states)] for model in models
    ]
    yield "models/index.md", "catalogue", markdown(["Model", "What it is", "Limit states"], rows)
