"""A store as figures and exports take it."""

from regional.exports.origin import Origin
from regional.figures.inputs import Backdrop
from regional.store.store import Store


def backdrop_of(store: Store) -> Backdrop:
    manifest = store.manifest
    credits = [f"Data: {'; '.join(manifest.credits).rstrip('.')}."] if manifest.credits else []
    if manifest.first_date and manifest.last_date:
        credits.append(f"Flows {manifest.first_date[:4]} to {manifest.last_date[:4]}.")
    credits += [f"{town_credit}."] if (town_credit := towns_credit(store)) else []
    credits.append(f"Made with {manifest.software}.")
    return Backdrop(
        store.name,
        manifest.synthetic,
        " ".join(credits),
        store.terrain,
        store.gauge_table,
        lambda: store.towns,
        lambda: store.river_names.runs(),
    )


def towns_credit(store: Store) -> str:
    """The gazetteer's, if the towns are from it."""
    from data_catalog.places.names import GAZETTEER_CREDIT

    terrain = store.manifest.settings["terrain"]
    return "" if terrain is None or terrain.get("places") or store.manifest.synthetic else GAZETTEER_CREDIT


def origin_of(store: Store, **facts: str) -> Origin:
    """`facts` are added to the provenance."""
    return Origin({**store.provenance(), **facts}, store.manifest.units)
