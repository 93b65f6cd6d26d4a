"""The public names, for the tests of the interface and of its documentation."""

import inspect

import uqdura as uq


def public_objects():
    """Every public function and class, by its name after `uq.`."""
    found = {name: getattr(uq, name) for name in uq.__all__}
    found |= {f"models.{name}": getattr(uq.models, name) for name in uq.models.__all__}
    return {name: item for name, item in found.items() if inspect.isfunction(item) or inspect.isclass(item)}


def is_returned(item):
    """Whether users get it from a call, and never build it themselves."""
    returned = (uq.Result, uq.ServiceLife, uq.StudyResult, uq.Explorer, uq.Surrogate, uq.PublishedModel, Exception)
    return inspect.isclass(item) and (issubclass(item, returned) or inspect.isabstract(item))
