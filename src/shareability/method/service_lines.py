"""The lines of a printed summary that tell of dispatch."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.studies.output import Output
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import DISPATCH_RESULTS


def service_lines(
    output: Output, scenarios: Sequence[Scenario], on_days: ds.Expression
) -> Iterator[dict[str, str]]:
    for scenario in scenarios:
        served = output.read(DISPATCH_RESULTS.name, scenario=scenario.name).filter(on_days)
        yield {"scenario": scenario.name} | _service(served)


def _service(days: pa.Table) -> dict[str, str]:
    served, requests, wait_s, delay_s, driven_s = (
        pc.sum(days[name], min_count=0).as_py()
        for name in ("served", "requests", "wait_s", "delay_s", "driven_s")
    )
    return {
        "requests served": f"{served / requests:.1%}" if requests else "-",
        "mean wait": f"{wait_s / served:,.0f} s" if served else "-",
        "mean delay": f"{delay_s / served:,.0f} s" if served else "-",
        "hours driven": f"{driven_s / 3600:,.0f}",
    }
