import threading

import httpx

import gridahead
from tests.service.live.mosquitto import eventually


def test_the_live_demo_runs_its_campus_in_the_loop_and_obeys_the_token_in_its_address(tmp_path):
    stop, pages = threading.Event(), []
    options = {"port": 0, "on_ready": pages.append, "stop": stop}
    demo = threading.Thread(target=gridahead.run_live_demo, args=[tmp_path / "demo"], kwargs=options)
    demo.start()
    try:
        eventually(lambda: pages or not demo.is_alive(), 240)
        page, token = pages[0].split("#token=")
        with httpx.Client(base_url=page.replace("/sites/", "/api/sites/"), trust_env=False) as api:
            eventually(lambda: (api.get("/live").json()["setpoint"] or {}).get("battery_kw") is not None)
            assert api.get("/live").json()["problems"] == []
            assert api.delete("/controls/hold", headers={"Authorization": f"Bearer {token}"}).status_code == 200
    finally:
        stop.set()
        demo.join()
