"""Other learners on LightGBM's own rows and targets, for comparison. Each gives a point forecast in kW."""

import warnings
from collections.abc import Callable

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.features.lookback import Lookback
from gridahead.models.examples import Examples, Mask
from gridahead.models.learner import Learner
from gridahead.models.settings import ForecastSettings

RESERVOIR_UNITS = 200
RESERVOIR_MEMORY_HOURS = 1.5
RESERVOIR_RIDGE = 0.02
SPECTRAL_RADIUS = 0.9

ComparisonModel = Callable[[Examples, Mask, Mask, ForecastSettings], Floats]


def lightgbm(examples: Examples, learn: Mask, test: Mask, settings: ForecastSettings) -> Floats:
    return Learner.fit(examples, learn, settings, band=False).predict_kw(examples.table, test)[:, 1]


def random_forest(examples: Examples, learn: Mask, test: Mask, settings: ForecastSettings) -> Floats:
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(
        60, min_samples_leaf=10, max_features=0.3, max_samples=0.6, random_state=settings.seed
    )
    inputs = _standardised(examples, learn)
    forest.fit(inputs[learn], examples.target(learn), examples.weights(learn, settings.recency_half_life_days))
    return _in_kw(examples, test, forest.predict(inputs[test]))


def neural_net(examples: Examples, learn: Mask, test: Mask, settings: ForecastSettings) -> Floats:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    inputs, target = _standardised(examples, learn), examples.target(learn)
    mean, deviation = target.mean(), target.std() + 1e-9
    net = MLPRegressor(hidden_layer_sizes=(48, 24), alpha=1.0, max_iter=40, batch_size=48, random_state=settings.seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is part of its regularisation
        net.fit(inputs[learn], (target - mean) / deviation, examples.weights(learn, settings.recency_half_life_days))
    return _in_kw(examples, test, mean + deviation * net.predict(inputs[test]))


def recurrent_net(examples: Examples, learn: Mask, test: Mask, settings: ForecastSettings) -> Floats:
    """An echo-state network (Jaeger, 2001): a fixed leaky reservoir runs through each day, and a ridge reads it out."""
    from sklearn.linear_model import Ridge

    random, inputs = np.random.default_rng(settings.seed), _standardised(examples, learn)
    entry = random.normal(0, 0.7 / np.sqrt(inputs.shape[1]), (inputs.shape[1], RESERVOIR_UNITS))
    loop = random.standard_normal((RESERVOIR_UNITS, RESERVOIR_UNITS))
    loop *= SPECTRAL_RADIUS / np.abs(np.linalg.eigvals(loop)).max()
    bias = random.normal(0, 0.5, RESERVOIR_UNITS)
    leak = 1 - np.exp(-examples.place.step_minutes / 60 / RESERVOIR_MEMORY_HOURS)
    look = Lookback(examples.place, examples.times)
    by_day, states = np.zeros((len(look.days), RESERVOIR_UNITS)), np.zeros((len(inputs), RESERVOIR_UNITS), np.float32)
    for slot in range(examples.place.steps_per_day):
        rows = np.flatnonzero(look.slot == slot)
        days = look.day[rows]
        by_day[days] += leak * (np.tanh(inputs[rows] @ entry + by_day[days] @ loop + bias) - by_day[days])
        states[rows] = by_day[days]
    readout = Ridge(alpha=RESERVOIR_RIDGE * learn.sum())
    weights = examples.weights(learn, settings.recency_half_life_days)
    readout.fit(np.hstack([inputs[learn], states[learn]]), examples.target(learn), weights)
    return _in_kw(examples, test, readout.predict(np.hstack([inputs[test], states[test]])))


COMPARISON_MODELS: dict[str, ComparisonModel] = {
    predict.__name__: predict for predict in (lightgbm, random_forest, neural_net, recurrent_net)
}


def _standardised(examples: Examples, learn: Mask) -> Floats:
    features = examples.table.features
    scores = (features - features[learn].mean()) / (features[learn].std() + 1e-9)
    return scores.fillna(0.0).clip(-5, 5).to_numpy()


def _in_kw(examples: Examples, rows: Mask, target: Floats) -> Floats:
    return np.asarray(examples.table.base_kw[rows] + examples.table.scale_kw[rows] * target)
