import gridahead
from gridahead.cli.console import show_warnings, working
from gridahead.cli.parameters import Day, SitePath

SCORES = {"mae_kw": "MAE {:,.2f} kW", "skill": "skill {:.2f}", "r2": "R² {:.2f}", "coverage": "coverage {:.0%}"}


def train(site: SitePath, date: Day = None) -> None:
    """Train, score and register the forecasters.

    They see only what was known at the issue time of day D.
    """
    with working():
        result = gridahead.train(site, date=date)
    show_warnings(result.warnings)
    print("The new champions, scored day-ahead on days that they had not seen:")
    for series, scores in result.scores.items():
        shown = ", ".join(text.format(scores[name]) for name, text in SCORES.items() if name in scores)
        print(f"  {series}, version {result.model_versions[series]}: {shown or 'too little data to score'}")
