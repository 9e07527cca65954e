"""Print docs/keys.md, the reference of all the keys: `make keys` writes it."""

from hpctori.families.kinds import KINDS
from hpctori.orbits.classical import CLASSICAL
from hpctori.request.family import keys_of
from hpctori.request.schema import KEYS, Key

TOP = """# Keys, flags and keywords

`make keys` writes this page from `hpctori/request/schema.toml`.

A key goes into its table of a [config](config.md). Where it has a flag, `hpctori torus` takes that, and `compute_torus`
takes the same word as a keyword, with underscores. Python also takes every key of [solver]. All three refuse the same
values. *Values* are a number, a list, or `{ from, to, count }`.

The kinds of family are KINDS.
Those of periodic orbits are called *classical*: [Naming an orbit](orbits.md) describes them.
"""


def kinds_of(key: Key) -> str:
    kinds = [kind for kind in KINDS if key.stored_as in keys_of(kind)]
    if set(CLASSICAL) <= set(kinds):
        kinds = dict.fromkeys("classical" if kind in CLASSICAL else kind for kind in kinds)
    return ", ".join(kinds)


def cells(key: Key) -> dict[str, str]:
    flag = f"--{key.option.replace('_', '-')} {key.flag}".strip()
    return {
        "key": f"`{key.name}`",
        "flag": "" if key.flag is None else f"`{flag}`",
        "for kinds": kinds_of(key) if key.table == "family" else "",
        "in Algorithm 3.4.1": key.paper,
        "default": key.default,
        "meaning": f"{key.meaning} *In a config:* {key.in_a_config}" if key.in_a_config else key.meaning,
    }


print(TOP.replace("KINDS", ", ".join(f'`"{kind}"`' for kind in KINDS)), end="")
for table in dict.fromkeys(key.table for key in KEYS):
    rows = [cells(key) for key in KEYS if key.table == table]
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    print(f"\n## [{table}]\n")
    for line in (names, ["---"] * len(names), *([row[name] for name in names] for row in rows)):
        print("|", " | ".join(cell.replace("|", "\\|") for cell in line), "|")
