import math
from dataclasses import dataclass, field
from typing import Annotated

import pandas as pd
import pytest

from regional.app.service import schemas
from regional.app.service.result_models import model_of
from regional.questions.results import Finite, Result


@dataclass(frozen=True)
class Visit:
    day: str
    flow: float


@dataclass(frozen=True)
class Survey(Result):
    """A result that the service has never heard of.

    Attributes
    ----------
    area_km2, depth_m
        As measured
        at the site.
    """

    area_km2: Finite
    depth_m: float
    visits: Annotated[pd.DataFrame, list[Visit]]
    store: object = field(repr=False)
    plot = to_frame = None

    @property
    def _json_count(self) -> int:
        return len(self.visits)


def test_a_field_of_a_result_reaches_its_json_and_its_schema():
    found = Survey(3.0, math.nan, pd.DataFrame({"day": ["2020-08-01"], "flow": [0.2]}), object()).to_dict()
    assert found == {"area_km2": 3.0, "depth_m": None, "visits": [{"day": "2020-08-01", "flow": 0.2}], "count": 1}
    schema = model_of(Survey).model_json_schema()
    assert schema["required"] == list(found) and schema["$defs"]["Visit"]["required"] == ["day", "flow"]
    area, depth = (schema["properties"][name] for name in ("area_km2", "depth_m"))
    assert (area["type"], area["description"]) == ("number", "As measured at the site.")
    assert {"type": "null"} in depth["anyOf"]


@pytest.mark.parametrize(
    ("route", "model", "options"),
    [
        ("estimate", schemas.Answer, {}),
        ("watershed", schemas.Watershed, {}),
        ("series", schemas.Series, {"start": "2005-01-01", "end": "2005-12-31"}),
    ],
)
def test_a_response_has_no_field_that_its_schema_lacks(client, site, route, model, options):
    """A column added to a table, and not to the class of its rows, fails here."""
    found = client.get(f"/v1/{route}", params=site | options).json()
    assert model.model_validate(found).model_dump(mode="json") == found
