"""axe-core, which finds what would bar a screen reader, a keyboard or weak eyes from a page."""

from tests.support.data import ROOT

AXE = ROOT / ".venv" / "axe" / "node_modules" / "axe-core" / "axe.min.js"


def findings(page, **options):
    """Return a line for each element that breaks a rule, however mildly."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text())  # the page's security policy would refuse a script tag
    # Preloading would fetch the style sheets again, for rules that do not apply here.
    options = {"resultTypes": ["violations"], "preload": False} | options
    broken = page.evaluate("async options => (await axe.run(options)).violations", options)
    return [
        f"{rule['impact']} {rule['id']} at {node['target']}: {node['failureSummary']}"
        for rule in broken
        for node in rule["nodes"]
    ]
