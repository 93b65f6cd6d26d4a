"""How much of each input's variance the whole structure has in common, and tests can therefore remove.

The rest differs from place to place. The share for strength is the JCSS Probabilistic Model Code's; all others are
assumed. One name has one share in every model.
"""

from dataclasses import replace

from uqdura.core.declarations import InputSpec

_BY_SHARE = {
    # Workmanship, and what happens at one spot of one bar
    0.3: """cover critical_chloride critical_chloride_per_volume corrosion_current pitting_factor bar_diameter""",
    # The surface content, the strengths, and whatever describes the concrete and so sets its rate of ingress
    0.5: """surface_chloride surface_chloride_per_volume surface_deviation convection_depth
        compressive_strength tensile_strength_factor yield_strength
        migration_coefficient migration_deviation
        apparent_diffusivity effective_diffusivity reference_diffusivity initial_chloride
        initial_free_chloride inverse_resistance carbonation_rate effective_co2_diffusivity co2_binding_capacity
        co2_absorption porosity carbonated_porosity permeability gas_permeability vapour_diffusivity pore_saturation
        water_binder_ratio aggregate_binder_ratio binder_content paste_fraction concrete_density gel_content
        water_content evaporable_water portlandite csh alite belite ferrite aluminate crystal_calcium csh_calcium
        paste_portlandite paste_csh paste_afm paste_hexahydrate""",
}
_SHARES = {name: share for share, names in _BY_SHARE.items() for name in names.split()}
_COMMON = 1.0  # ageing, the climate, loads, the binder's shares and a model's constants are one for the structure


def with_reducible(spec: InputSpec) -> InputSpec:
    """The declaration with its share, unless it states its own. An overlay's inputs are as the concrete's."""
    if spec.reducible is not None:
        return spec
    return replace(spec, reducible=_SHARES.get(spec.name.removeprefix("overlay_"), _COMMON))
