"""The dispatched fleets of a folder, summed over their days."""

import pandas as pd

from shareability.report.charts import apart_from
from shareability.studies.output import Output

USUAL_SERVICE = 0.95

_SUMS = [
    *("requests", "served", "too_large", "wait_s", "delay_s", "driven_s", "empty_s", "served_solo_s"),
    *("driven_m", "shift_s", "cost", "co2_kg"),
]


class Fleets:
    """A family of fleets covers the same days, and differs in its number of vehicles alone.

    Attributes:
        totals: By scenario, those that pool first, and of them the family with the most sizes. `share` is
            of the requests that fit a vehicle. A sum that some day lacks is NaN.
        level: The share of requests that a fleet is to serve: the last that `--serve` asked for.
        sized: The scenarios that `--serve` found for it.
    """

    def __init__(self, folder: Output) -> None:
        self.totals, sizing = _totals(folder), folder.read("sizing").to_pandas()
        self.level = float(sizing.serve.iloc[-1]) if len(sizing) else USUAL_SERVICE
        self.sized = set(sizing.scenario[sizing.reached & (sizing.serve == self.level)])

    def smallest_serving(self, share: float) -> pd.DataFrame:
        """Of each family, the smallest fleet that serves this share."""
        return self.totals[self.totals.share >= share].drop_duplicates("family")

    @property
    def featured(self) -> str | None:
        """The first that `--serve` found; else the first family's smallest to suffice, or its largest."""
        if self.totals.empty:
            return None
        family = self.totals[self.totals.family == self.totals.family.iloc[0]]
        found = self.totals.index[self.totals.index.isin(self.sized)]
        return str([*found, *family.index[family.share >= self.level], family.index[-1]][0])


def _totals(folder: Output) -> pd.DataFrame:
    days, scenarios = folder.read("dispatch_results").to_pandas(), folder.scenarios
    if (days := days[days.requests > 0]).empty:
        return days
    groups = days.astype(dict.fromkeys(_SUMS, float)).groupby("scenario")
    totals = groups[_SUMS].sum().where(groups[_SUMS].count().eq(groups.size(), axis=0))
    totals = totals.assign(vehicles=groups.vehicles.first(), day_set=groups.day.agg(frozenset))
    families: dict[object, int] = {}
    totals["family"] = [
        families.setdefault((apart_from(scenarios[name], "vehicles"), covered), len(families))
        for name, covered in totals.day_set.items()
    ]
    totals = totals.assign(
        share=totals.served / (totals.requests - totals.too_large.fillna(0)),
        empty_share=totals.empty_s / totals.driven_s,
        sizes=totals.groupby("family").vehicles.transform("size"),
        is_unpooled=[scenarios[name].max_parties == 1 for name in totals.index],
    )
    return totals.sort_values(
        ["is_unpooled", "sizes", "family", "vehicles"], ascending=[True, False, True, True]
    )
