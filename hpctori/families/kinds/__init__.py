"""The kinds of family. Each is one class in this package, and one line below."""

from pkgutil import resolve_name

from hpctori.families.family import Family

# By the value of `kind` in a config.
KINDS = {
    "lissajous": "hpctori.families.kinds.lissajous:Lissajous",
    "quasi-halo": "hpctori.families.kinds.quasi_halo:QuasiHalo",
    "orbit": "hpctori.families.kinds.orbit:AroundOrbit",
    "catalogue": "hpctori.families.kinds.catalogue:FromCatalogue",
    "equilibrium": "hpctori.families.kinds.equilibrium:AroundEquilibrium",
}


def family_class(kind: str) -> type[Family]:
    return resolve_name(KINDS[kind])
