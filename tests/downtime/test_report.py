import re
from dataclasses import replace
from pathlib import Path

import pytest

from optled import Plan
from optled.downtime.report.page import plan_report
from optled.downtime.report.words import verdict


@pytest.fixture(scope="module")
def plan():
    return Plan.load(Path(__file__).parents[1] / "planning" / "samples" / "plan-1")


def test_users_text_stays_text_and_the_page_needs_nothing_else(plan):
    text = "<script>alert(1)</script> $x^$ {{ 7 * 7 }}"
    page = plan_report(replace(plan, name=text, findings=plan.findings | {"assumptions": [text]}))
    assert "<script" not in page and page.count("&lt;script&gt;alert(1)&lt;/script&gt; $x^$ {{ 7 * 7 }}") == 3
    assert {link[:14] for link in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:image/png"}


@pytest.mark.parametrize(
    ("saving", "words"), [(5.0, "The plan saves 5.00"), (1e-3, "no saving"), (-2.0, "more than")]
)
def test_a_saving_is_claimed_only_beyond_simulation_error(plan, saving, words):
    assert words in " ".join(verdict(replace(plan, findings=plan.findings | {"saving": saving})))


def test_it_says_when_monitoring_does_not_pay(plan):
    assert plan.findings["total"] > plan.findings["block"]["cost"]
    assert "monitoring does not pay" in verdict(plan)[-1]
