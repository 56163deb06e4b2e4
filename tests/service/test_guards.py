from collections import Counter

import pytest
from starlette.responses import Response
from starlette.testclient import TestClient

from gridahead.service.web import guards

TOKEN = "0123456789abcdef"


@pytest.fixture
def proxy(monkeypatch):
    """Everyone's requests come from one address, and no allowance refills."""
    allowance = guards.Allowance
    monkeypatch.setattr(guards, "Allowance", lambda per_second, at_once: allowance(1e-6, min(at_once, 20)))
    return TestClient(guards.Guard(Response(), token=TOKEN, open_to_read=False, answered=Counter()))


@pytest.mark.parametrize("wrong", [{"Authorization": "Bearer old"}, {}])
def test_the_right_token_works_whatever_others_at_its_address_have_sent(proxy, wrong):
    assert [proxy.post("/", headers=wrong).status_code for _ in range(30)][-1] == 429
    assert proxy.post("/", headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
    assert proxy.get("/", auth=("me", TOKEN)).status_code == 200
    assert proxy.post("/", headers=wrong).status_code == 429


def test_the_right_token_has_a_limit_of_its_own(proxy):
    assert [proxy.get("/", auth=("me", TOKEN)).status_code for _ in range(21)] == [200] * 20 + [429]
