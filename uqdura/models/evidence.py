"""How each built-in model compares with measured concrete, for a report. The manual's page has the tables."""

_AGES = "None of those concretes was older than {} years, so a design life is an extrapolation."
_SIMPLIFIED = (
    "It has no error of its own as an input, and its level rests on material inputs that are seldom measured. The "
    'manual\'s page "Against measurements" sets it beside measured depths, where mix-carbonation does better.'
)

_EVIDENCE = {
    "mix-carbonation": (
        "On 592 natural depths from the two studies that it was fitted to, measured over forecast has a median of "
        "1.04, and its 90 % band holds 94 %. A third, suspect study lies far deeper. Its error is one of the inputs. "
        + _AGES.format(11.5)
    ),
    "mix-chloride": (
        "Measured over forecast has a median of 0.96 on 372 migration tests, 1.03 on 88 diffusivities of bridges and "
        "1.03 on 201 surface contents; its 90 % bands hold 90 %, 97 % and 93 %. It was fitted to these data, and its "
        "errors are among the inputs. " + _AGES.format(38)
    ),
    "fib-carbonation": (
        "With fib's binder table it forecasts about half the measured natural depth or less, which is unsafe, and that "
        "error is not among its inputs. Give a measured resistance, or use mix-carbonation."
    ),
    "fib-chloride": (
        "fib's table of migration coefficients has the right level where it applies, but too narrow a band. The "
        "model's own error is not among its inputs."
    ),
    **dict.fromkeys(
        ("ying-yu", "papadakis", "bakker", "ceb", "duracrete-carbonation", "miragliotta", "oxand", "hyvert"),
        _SIMPLIFIED,
    ),
}
_UNCHECKED = (
    "It has not been scored against measurements on real structures, and its own error is not among its inputs."
)


def evidence_for(model_name: str) -> str:
    """What is known of a model, also under the name of its surrogate or of a wrapper."""
    words = set(model_name.replace(",", " ").split())
    return next((text for name, text in _EVIDENCE.items() if name in words), _UNCHECKED)
