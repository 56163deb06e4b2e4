"""The site that make_stored_site.py left: plans for 1 to 6 September 2025, and readings until 22:00 on the 6th."""

import tarfile
from datetime import datetime
from pathlib import Path

from fastapi.testclient import TestClient

from gridahead.service.served import Service
from gridahead.service.web.app import create_app

ARCHIVE = Path(__file__).with_name("stored-site-06ef464.tar.xz")
NOW = datetime.fromisoformat("2025-09-06T18:20+02:00")


def unpack(folder):
    with tarfile.open(ARCHIVE) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4 on
        archive.extractall(folder)
    return folder / "site"


def web_client(site):
    service = Service(sites={"bakery": site / "site.yaml"}, home=site.parent, token="a-token-for-this-test")
    return TestClient(create_app(service, lambda: NOW), "http://localhost:8000")
