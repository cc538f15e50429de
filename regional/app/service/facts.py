"""What the service says of its study and gauges."""

from regional.app.reports.wording import attribute_cells
from regional.app.service import limits, schemas
from regional.app.service.dispatch import Dispatcher
from regional.estimators.registry import method_names
from regional.frequency.distributions import DISTRIBUTIONS
from regional.plain import plain
from regional.questions.outputs import towns_credit
from regional.questions.site.comparison import MOST_SITES
from regional.records.index_wording import index_meaning
from regional.store.store import Store

_NO_TERRAIN = (
    "This study has no terrain, so it has no streams or watersheds. Send a batch of sites with their attributes."
)
_NO_GAUGES = "This study has no gauged flows, so it gives watersheds but no estimates."
_NO_DAYS = "This study's gauges have indices but no daily flows, so it gives no daily series or duration curve."
_NO_WEATHER = "This study has no daily weather, so it gives no scenario of a changed climate."


def abilities(store: Store) -> schemas.Abilities:
    watershed = _NO_TERRAIN if store.terrain is None else None
    estimate = watershed or (None if store.indices else _NO_GAUGES)
    series = estimate or (None if store.manifest.last_date else _NO_DAYS)
    scenario = series or (None if store.has_weather else _NO_WEATHER)
    return schemas.Abilities(watershed=watershed, estimate=estimate, series=series, scenario=scenario)


def study_facts(dispatcher: Dispatcher, base_map: str) -> schemas.StudyFacts:
    store = dispatcher.store
    manifest, terrain, gauges = store.manifest, store.terrain, store.gauge_table
    layers = {
        "relief": terrain and terrain.dem_path,
        "streams": terrain,
        "lakes": terrain and terrain.lakes_path,
        "gauges": len(gauges),
    }
    lon, lat = gauges["lon"], gauges["lat"]
    copied = ("name", "id", "synthetic", "software", "built", "first_date", "last_date", "method")
    return schemas.StudyFacts(
        **{name: getattr(manifest, name) for name in copied},
        credits=list(filter(None, (*manifest.credits, towns_credit(store)))),
        gauges=len(gauges),
        donors=int(gauges["donor"].sum()),
        bounds=terrain.bounds if terrain else (lon.min(), lat.min(), lon.max(), lat.max()),
        cell_size_m=terrain.cell_size_m if terrain else None,
        layers=[name for name, present in layers.items() if present],
        base_map=base_map,
        cannot=abilities(store),
        methods=_methods(store),
        stored_methods=list(dispatcher.stored_methods),
        indices=[schemas.Index(name=index.name, meaning=index_meaning(index)) for index in store.indices],
        stored_indices=[index.name for index in dispatcher.stored_indices],
        attributes={
            name: schemas.Attribute(label=attribute_cells(name, 0, "")[0], unit=unit)
            for name, unit in (terrain.units if terrain else manifest.units).items()
        },
        distributions={name: family.title for name, family in DISTRIBUTIONS.items()},
        limits=schemas.Limits(
            body_bytes=limits.BODY_BYTES,
            points=limits.POINTS,
            measurements=limits.MEASUREMENTS,
            more_indices=limits.MORE_INDICES,
            sites_in_report=MOST_SITES,
        ),
    )


def _methods(store: Store) -> list[str]:
    """The study's own first. The usual method is `default` where it is that one, and `blend` where it is not."""
    usual = "default" if store.method == "default" else "blend"
    others = (usual if name in ("default", "blend") else name for name in method_names())
    return list(dict.fromkeys([store.method, *others])) if store.indices else []


def gauge_facts(store: Store) -> schemas.Gauges:
    gauges = []
    for row in plain(store.gauge_table.reset_index()):
        row |= {"name": row["name"] or "", "excluded": row.get("excluded") or ""}
        row["indices"] = {index.name: row.get(index.field) for index in store.indices}
        gauges.append(schemas.Gauge.model_validate(row))
    return schemas.Gauges(gauges=gauges)
