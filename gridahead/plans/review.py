"""What a reviewer finds in MLflow: the daily scores as curves, and which model is live, why, and how it does."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from gridahead.common.formats import listing, number, percent
from gridahead.models.experiment import DESCRIPTION_TAG, run_name
from gridahead.models.forecaster import site_series
from gridahead.models.new_data import days_of
from gridahead.models.registry import ROLLED_BACK, WON, Registry, Version
from gridahead.plans.scores import read_scores
from gridahead.plans.verdicts import LastTraining, write_verdicts
from gridahead.site.clock import midnight
from gridahead.site.settings import Site
from gridahead.site.values import HOUR

DATA_ENDS = "Its data ends at"

Days = dict[date, dict[str, float]]
Lineup = tuple[tuple[str, int], ...]
"""The version of each series that made a day's forecast."""


@dataclass(frozen=True)
class Review:
    site: Site
    versions: dict[str, list[Version]]
    days: dict[Lineup, Days]

    @classmethod
    def of(cls, registry: Registry) -> "Review":
        site, days = registry.site, defaultdict[Lineup, Days](dict)
        versions = {series: registry.versions(series) for series in site_series(site)}
        until = {(each.series, str(each.number)): each.trained_until for its in versions.values() for each in its}
        for day, score in read_scores(site).items():
            if score.is_worth_showing and score.evidence:
                # A version that was trained later is another registry's, which had the same number.
                ours = [each for each in score.model_versions.items() if each in until]
                lineup = tuple((name, int(v)) for name, v in sorted(ours) if until[name, v] <= midnight(site, day))
                days[lineup][day] = score.scores
        return cls(site, versions, dict(days))

    def lineups(self, version: Version) -> list[Lineup]:
        return [lineup for lineup in self.days if (version.series, version.number) in lineup]

    def live_scores(self, version: Version) -> dict[str, float]:
        """Over the settled days that it forecast: days, mae_kw, skill, coverage and the site's saving."""
        table = pd.DataFrame([scores for lineup in self.lineups(version) for scores in self.days[lineup].values()])
        if table.empty:
            return {}
        found = {"days": float(len(table)), "saving": float(table["realised_net_after_wear"].sum())}
        means = table.filter(regex=f"^{version.series}_").mean().rename(lambda name: name.partition("_")[2])
        found |= {name: float(means[name]) for name in ("mae_kw", "coverage") if name in means}
        if (naive_kw := means.filter(like="naive_").min()) > 0:
            found["skill"] = 1 - found["mae_kw"] / float(naive_kw)
        return found

    def live_words(self, version: Version) -> str:
        scores = self.live_scores(version)
        if not scores:
            return "No day that it forecast has been measured yet." if version.is_champion else ""
        shown = {
            "mae_kw": f"a mean error of {number(scores.get('mae_kw', 0))} kW",
            "skill": f"a skill of {number(scores.get('skill', 0), 2)}",
            "coverage": f"{percent(scores.get('coverage', 0))} of the steps inside its 80% band",
        }
        figures = listing([words for name, words in shown.items() if name in scores]) or "too few readings to score"
        saving = f"{number(scores['saving'], 2)} {_as_text(self.site.currency)}".strip()
        days, them = days_of(int(scores["days"]), "measured"), "that day" if scores["days"] == 1 else "those days"
        return f"It has forecast {days}, with {figures}. The site saved {saving} on {them}, after wear."


def state_of(version: Version) -> str:
    """One of pinned, champion, replaced, rolled back, cut off and lost."""
    if version.is_champion:
        return "pinned" if version.is_pinned else "champion"
    return "replaced" if version.verdict == WON else version.verdict


def why_of(site: Site, version: Version) -> str:
    """Its training's verdict, after what a person did if that is why it is in use."""
    choice = version.choice.words(site.timezone, is_pinned=version.is_pinned) if version.choice else ""
    return f"{choice} When it was trained, it{version.why.removeprefix('It')}" if choice else version.why


def update_review(registry: Registry) -> None:
    """Bring the store's verdicts, the curves and the descriptions up to date. The caller holds the site's lock."""
    with registry.asking():
        review = Review.of(registry)
        trained = {series: versions for series, versions in review.versions.items() if versions}
        write_verdicts(review.site, {series: _last_training(review.site, its) for series, its in trained.items()})
        pages, summary = _log_curves(registry, review), []
        for series, versions in review.versions.items():
            for version in versions:
                links = [f"[{_named(lineup)}]({pages[lineup]})" for lineup in review.lineups(version)]
                live = review.live_words(version) + (f" Day by day: {'; '.join(links)}." if links else "")
                words = _described(registry, version, live)
                if version.is_champion:
                    summary.append(f"**The {series} forecast is by version {version.number}.** {words}")
                    description = f"Day-ahead {series}: p10, p50 and p90 in kW.\n\n{summary[-1]}"
                    registry.client.update_registered_model(registry.model_name(series), description)
        if summary:
            summary.insert(0, _headline(registry, review))
            registry.client.set_experiment_tag(registry.experiment_id, DESCRIPTION_TAG, "\n\n".join(summary))


def _last_training(site: Site, versions: list[Version]) -> LastTraining:
    newest = versions[0]
    choices = (each.choice.words(site.timezone, is_pinned=each.is_pinned) for each in versions if each.choice)
    until = f"{newest.trained_until.tz_convert(site.timezone):%Y-%m-%d %H:%M}"
    return LastTraining(str(newest.number), state_of(newest), newest.why, until, next(choices, ""))


def _headline(registry: Registry, review: Review) -> str:
    """The page of the runs shows only this line of its note until that is opened."""
    live = []
    for version in (each for its in review.versions.values() for each in its if each.is_champion):
        is_chosen = version.choice is not None and version.choice.in_place_of is not None
        how = " (pinned)" if version.is_pinned else " (chosen by hand)" if is_chosen else ""
        live.append(f"{version.series} v{version.number}{how}")
    views = {"daily scores": registry.curves_page()} if review.days else {}
    views |= {"trainings": registry.runs_page("tags.kind = 'train'"), "all runs": registry.runs_page()}
    return f"**Live: {', '.join(live)}.** Show {' · '.join(f'[{name}]({page})' for name, page in views.items())}"


def _described(registry: Registry, version: Version, live: str) -> str:
    """Give the version its tags and its description, of which a note that a person has added is kept."""
    entry, until = version.entry, version.trained_until.tz_convert(registry.site.timezone)
    for name, value in (("verdict", version.verdict), ("why", version.why)):
        if entry.tags.get(name) != value:
            registry.client.set_model_version_tag(entry.name, entry.version, name, value)
    rolled_back = "It was rolled back." if state_of(version) == ROLLED_BACK else ""
    parts = [why_of(registry.site, version), rolled_back, f"{DATA_ENDS} {until:%Y-%m-%d %H:%M}.", live]
    words = " ".join(filter(None, parts))
    notes = [each for each in (entry.description or "").split("\n\n") if each and not _is_ours(each, version)]
    if entry.description != (description := "\n\n".join([words, *notes])):
        registry.client.update_model_version(entry.name, entry.version, description)
    return words


def _is_ours(paragraph: str, version: Version) -> bool:
    has_verdict = version.why.removeprefix("It") in paragraph
    return paragraph.startswith(version.why) or (has_verdict and DATA_ENDS in paragraph)


def _log_curves(registry: Registry, review: Review) -> dict[Lineup, str]:
    """A run for each lineup, with a point a day. MLflow cannot change a point, so a correction replaces the run."""
    runs, pages = registry.runs(kind="score"), {}
    first_day = min((min(days) for days in review.days.values()), default=date.min)
    current = {run.data.tags["lineup"]: run for run in runs if "lineup" in run.data.tags}
    for lineup, days in review.days.items():
        run, done = current.pop(_named(lineup), None), 0
        if run and run.data.tags.get("digest") == _digest(first_day, days, int(run.data.tags.get("days", 0))):
            run_id, done = run.info.run_id, int(run.data.tags["days"])
        else:
            if run:
                registry.client.delete_run(run.info.run_id)
            params, tags = (
                {f"{series}_model_version": version for series, version in lineup},
                {"lineup": _named(lineup)},
            )
            name = run_name("scores", dict(lineup)) if lineup else "scores with no registered model"
            with registry.run("score", name, {}, params, tags=tags) as run_id:
                pass
        for day in list(days)[done:]:
            noon = midnight(review.site, day) + 12 * HOUR
            curves = {name: value for name, value in days[day].items() if _is_a_curve(name)}
            registry.log(run_id, curves, {}, (day - first_day).days, noon.timestamp())
        if done < len(days):
            span = f"One point a day, from {min(days)} to {max(days)}. Step 0 is {first_day}."
            for name, value in {"days": len(days), "digest": _digest(first_day, days), DESCRIPTION_TAG: span}.items():
                registry.client.set_tag(run_id, name, value)
        pages[lineup] = registry.curves_page(run_id)
    for run in current.values():  # its days have gone to another lineup
        registry.client.delete_run(run.info.run_id)
    _correct_single_days(registry, runs, {str(day): its for days in review.days.values() for day, its in days.items()})
    return pages


def _correct_single_days(registry: Registry, runs: list[Any], scores: Mapping[str, dict[str, float]]) -> None:
    """The first release logged each day as a run of its own, and may have counted a peak twice in it."""
    for run in runs:
        settled = scores.get(run.data.params.get("day", ""), {})
        if changed := {name: value for name, value in settled.items() if run.data.metrics.get(name) != value}:
            registry.log(run.info.run_id, changed, {})


def _is_a_curve(name: str) -> bool:
    return "_naive_" not in name and not name.endswith("_steps")


def _named(lineup: Lineup) -> str:
    return ", ".join(f"{series} v{version}" for series, version in lineup) or "days with no registered model"


def _digest(first_day: date, days: Days, count: int | None = None) -> str:
    return hashlib.sha256(repr((first_day, list(days.items())[:count])).encode()).hexdigest()[:16]


def _as_text(text: str) -> str:
    """MLflow shows a description as Markdown."""
    return "".join(f"\\{each}" if each in "\\`*_[]<>!#~|&:" else each for each in " ".join(text.split()))
