"""A program written against a release keeps working. If this fails, mend the code and leave the record as it is."""

import json
import re
from pathlib import Path

import pytest

import gridahead
from tests.promises.interface import breaks, describe, describe_object

HERE = Path(__file__).parent
# The manual is made from the code, so this list is what keeps a name on it. Only ever add to it.
PROMISED_NAMES = """
BacktestResult BillResult CompareResult DispatchResult ExampleResult FleetResult GridaheadError IngestResult
InitResult InputError ModelVersion PlanResult ReadResult Run SiteNight SiteStatus SizeResult TrainResult TuneResult
TunedPart backtest battery_kw bill compare dispatch fleet ingest init list_models nightly open_ui pin plan read
replan roll_back run_demo run_example run_live_demo serve size solve status train tune unpin
""".split()


def test_all_that_a_release_offered_is_still_offered(tmp_path):
    current = describe(tmp_path)
    found = {path.name: breaks(json.loads(path.read_text()), current) for path in HERE.glob("interface-*.json")}
    assert "interface-06ef464.json" in found
    assert [f"{name}: {each}" for name, broken in found.items() for each in broken] == []


def test_the_manual_lists_every_promised_name_and_no_others():
    page = (HERE.parents[1] / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^### `(\w+)`$", page, re.M)) == set(gridahead.__all__) == set(PROMISED_NAMES)


def signature_breaks(later):
    return breaks({"f": describe_object(lambda site, out, *, seed=0: None)}, {"f": describe_object(later)})


@pytest.mark.parametrize(
    ("later", "complaint"),
    [
        (lambda site, out: None, "seed is gone"),
        (lambda site, folder, *, seed=0: None, "out is gone"),
        (lambda out, site, *, seed=0: None, "the position of site was 0, and is 1"),
        (lambda site, *, out, seed=0: None, "the kind of out"),
        (lambda site, /, out, *, seed=0: None, "the kind of site"),
        (lambda site, out, *, seed=1: None, "the default of seed was 0, and is 1"),
        (lambda site, out, *, seed: None, "seed is now required"),
        (lambda site, out, *, seed=0, solver: None, "solver is now required"),
    ],
)
def test_a_change_that_breaks_a_caller_is_named(later, complaint):
    assert complaint in "\n".join(signature_breaks(later))


@pytest.mark.parametrize(
    "later",
    [
        lambda site, out, bound=False, *, solver="ga", seed=0: None,
        lambda site, out="plans", *, seed=0: None,
        lambda site, out, seed=0: None,
    ],
)
def test_an_addition_or_a_loosening_is_allowed(later):
    assert signature_breaks(later) == []
