"""The repository's workflows. actionlint checks their form."""

import re
from pathlib import Path

WORKFLOWS = Path(__file__).resolve().parent.parent / ".github" / "workflows"


def test_a_workflow_runs_all_tests_on_pushes_and_pull_requests():
    def runs_on_changes(text):
        triggers = re.search(r"^on:\n((?: .*\n)+)", text, re.MULTILINE)[1]
        return re.search(r"^  push:\n +branches:", triggers, re.MULTILINE) and "  pull_request:" in triggers

    texts = [text for path in WORKFLOWS.glob("*.yml") if runs_on_changes(text := path.read_text("utf-8"))]
    assert any(re.search(r"run: scripts/test$", text, re.MULTILINE) for text in texts)
