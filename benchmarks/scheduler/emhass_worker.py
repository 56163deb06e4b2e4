"""Runs in EMHASS's own environment: emhass_worker.py REQUESTS.json ANSWERS.json.

Only its optimiser is called, with every forecast given, so nothing reaches the network.
"""

import asyncio
import json
import logging
import sys
import time
from pathlib import Path

import emhass
import pandas as pd
from emhass import utils
from emhass.optimization import Optimization

DATA = Path(emhass.__file__).parent / "data"
PATHS = {"data_path": Path.cwd(), "root_path": DATA.parent, "associations_path": DATA / "associations.csv"}
SECRETS = {"time_zone": "UTC", "hass_url": "empty", "long_lived_token": "empty"}
DAY_BEFORE_LIMIT_S = 8
LOGGER = logging.getLogger("emhass")


def optimiser(settings, steps):
    config = json.loads((DATA / "config_defaults.json").read_text()) | settings
    params = asyncio.run(utils.build_params(PATHS, dict(SECRETS), config, LOGGER))
    sections = utils.get_yaml_parse(params, LOGGER)
    return Optimization(*sections, "import_price", "export_price", "profit", PATHS, LOGGER, num_timesteps=steps)


def optimise(model, day, state):
    steps = len(day["load_w"])
    inputs = pd.DataFrame(day, index=pd.date_range("2025-06-02", periods=steps, freq=model.freq, tz="UTC"))
    began_wall, began_cpu = time.perf_counter(), time.process_time()
    result = model.perform_dayahead_forecast_optim(inputs, inputs["solar_w"], inputs["load_w"], **state)
    timed = {"wall_s": time.perf_counter() - began_wall, "cpu_s": time.process_time() - began_cpu}
    return timed | {"status": result["optim_status"].iloc[0], "columns": result.filter(like="P_").to_dict("list")}


def answer(request):
    """A new model plans the day before. The same model, now compiled and with that plan as its start, plans the day."""
    model = optimiser(request["settings"], len(request["day"]["load_w"]))
    default_limit_s = model.optim_conf["lp_solver_timeout"]
    model.optim_conf["lp_solver_timeout"] = DAY_BEFORE_LIMIT_S
    optimise(model, request["day_before"], request["state"])
    model.optim_conf["lp_solver_timeout"] = default_limit_s
    return {"model_reused": model.prob is not None} | optimise(model, request["day"], request["state"])


if __name__ == "__main__":
    requests = json.loads(Path(sys.argv[1]).read_text())
    Path(sys.argv[2]).write_text(json.dumps([answer(request) for request in requests]))
