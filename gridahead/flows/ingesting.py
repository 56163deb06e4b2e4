"""Bring a site's files into its store, and read what was known at an issue time."""

from datetime import date
from pathlib import Path

from gridahead.data.history import History
from gridahead.data.ingest import ingest as ingest_files
from gridahead.data.known import Known
from gridahead.flows.results import IngestResult
from gridahead.flows.turns import taking_turn
from gridahead.site.clock import issue_instant, midnight
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.values import DAY


def ingest(site: str | Path) -> IngestResult:
    """Read the site's new and changed files into its store, and report their quality."""
    return ingest_site(load_site(site))


def ingest_site(site: Site) -> IngestResult:
    with taking_turn(site):
        report = ingest_files(site)
    return IngestResult(summary=report.lines(), warnings=list(report.warnings))


def known_for(site: Site, history: History, day: date) -> Known:
    """Measurements up to `day`'s issue time; forecast weather and prices up to its end."""
    return history.known_at(issue_instant(site, day), midnight(site, day + DAY))
