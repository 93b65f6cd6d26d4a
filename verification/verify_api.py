"""The API page and the catalogue, from the code."""

import inspect

import uqdura as uq
from verification.tables import markdown


def signature(item) -> str:
    """The signature without its annotations."""
    found = inspect.signature(item)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def public_callables() -> dict:
    names = [name for name in uq.__all__ if name not in ("__version__", "models", "UqduraError", "UqduraWarning")]
    own = {name: getattr(uq, name) for name in names}
    return {**own, **{f"models.{name}": getattr(uq.models, name) for name in ("names", "get", "binding_isotherm")}}


def tables():
    entries = [
        f"## {name}\n\n```text\nuq.{name}{signature(item)}\n\n{inspect.getdoc(item)}\n```"
        for name, item in public_callables().items()
    ]
    yield "api.md", "api", "\n\n".join(entries)
    models = [uq.models.get(name) for name in uq.models.names()]
    rows = [
        [f"`{model.name}`", model.summary, ", ".join(f"`{name}`" for name in model.limit_states)] for model in models
    ]
    yield "models/index.md", "catalogue", markdown(["Model", "What it is", "Limit states"], rows)
