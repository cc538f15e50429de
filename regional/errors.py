"""The error for input that the user can mend, and the warning that goes with an answer."""

from collections.abc import Iterable
from dataclasses import dataclass, field

DO_NOT_RELY, NOTE = "do_not_rely", "note"
# After one of these, the answer may be for another stream, or the true flow outside its interval.
_GRAVE = frozenset(
    {
        *("in_lake", "far_snap", "near_confluence", "maybe_small_stream", "area_mismatch", "cut_by_grid_edge"),
        *("river_leaves_data", "drains_through_hollow", "arm_of_river", "unlike_terrain"),
        *("below_regulated_gauge", "above_regulated_gauge", "below_dam", "conflicts_with_record"),
        *("extrapolated", "area_ratio_out_of_range", "measurement_questioned"),
        *("runoff_fits_poorly", "runoff_misses_low_flows", "water_balance", "change_beyond_record", "worse_today"),
        *("takings_not_placed", "takings_placed_loosely", "relies_on_discharges", "near_whole_flow"),
        *("estimated_flows", "noisy_low_flows", "unexplained_losses", "dry_season_split"),
    }
)


def severity_of(code: str) -> str:
    return DO_NOT_RELY if code in _GRAVE else NOTE


class InputError(ValueError):
    """The input cannot give an answer. The message names the cause and the mend."""


@dataclass(frozen=True)
class Caution:
    """A reason to trust an answer less: a stable code for programs and a sentence for people.

    Attributes
    ----------
    severity
        `do_not_rely` or `note`.
    """

    code: str
    message: str
    severity: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "severity", severity_of(self.code))

    @property
    def label(self) -> str:
        return "Do not rely on this" if self.severity == DO_NOT_RELY else "Note"


def ranked(cautions: Iterable[Caution]) -> tuple[Caution, ...]:
    """The first of each code, the grave ones before the notes."""
    first: dict[str, Caution] = {}
    for caution in cautions:
        first.setdefault(caution.code, caution)
    return tuple(sorted(first.values(), key=lambda caution: caution.severity == NOTE))
