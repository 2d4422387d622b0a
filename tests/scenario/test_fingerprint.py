"""Keys added after a release leave the fingerprints that it stored as they were."""

import json
from pathlib import Path

import pytest

import twin
from tests.study.small import SITES
from twin.scenario import Scenario

FIXTURES = Path(__file__).parents[1] / "fixtures"
MANIFEST = json.loads((FIXTURES / "study_v1" / "study.json").read_text())


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    return Scenario.from_resolved(MANIFEST["scenario"], tmp_path)


def test_a_study_of_format_1_and_its_trace_keep_their_fingerprints(scenario):
    assert scenario.fingerprint() == MANIFEST["fingerprint"]
    with twin.open_trace(next((FIXTURES / "study_v1" / "runs").iterdir())) as trace:
        assert scenario.with_overrides({"seed": 1}).fingerprint() == trace.fingerprint


def test_listed_entries_keep_the_fingerprint_that_the_first_release_gave_them():
    assert twin.load_scenario(FIXTURES / "trace_v1.toml").fingerprint().startswith("6b95efde860457")


def test_a_later_key_counts_only_off_its_default(scenario):
    same, other = (
        scenario.with_overrides({"sensing.knowledge": knowledge})
        for knowledge in ("echoes", "positions")
    )
    assert same.fingerprint() == MANIFEST["fingerprint"] != other.fingerprint()
    assert "input file" in Scenario.what_changed(MANIFEST["scenario"], same.resolved())
    cause = Scenario.what_changed(MANIFEST["scenario"], other.resolved())
    assert cause == 'sensing.knowledge was unset and is now "positions"'
