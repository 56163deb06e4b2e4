"""Each paper's operators against examples that were worked by hand."""

import numpy as np
import pytest

from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.published import (
    bat,
    bat_improved,
    flower,
    ga_classic,
    ga_elitist,
    hummingbird,
    mvo,
    mvo_enhanced,
    pso,
)
from gridahead.optim.solvers.published.encoding import Encoding
from gridahead.optim.solvers.published.search import Search, survivors
from tests.optim.sites import battery, problem_of

A = np.array
SERIES = [slice(0, 4), slice(4, 6), slice(6, 8)]


def search_of(steps=4, **changes):
    problem = problem_of({"load_kw": [5] * steps, "import_price": np.arange(steps) + 1}, battery=battery(**changes))
    return Search(Encoding(problem), SolveOptions())


def recorded(search):
    """Every population that the search is asked to score."""
    seen, score = [], search.score
    search.score = lambda population: (seen.append(population.copy()), score(population))[1]
    return seen


def test_roulette_weights_fall_with_the_fourth_root_of_the_distance_from_the_best():
    weights = ga_classic.roulette_weights(A([10.0, 26, 91]), best_cost=10, epsilon=1, power=0.25)
    assert weights == pytest.approx(A([1, 1 / 2, 1 / 3]) / (11 / 6))


def test_children_swap_each_series_from_its_cut_on():
    children = ga_classic.cross(np.zeros((1, 8)), np.ones((1, 8)), SERIES, cuts=A([[3, 1, 2]]))
    assert children.tolist() == [[0, 0, 0, 1, 0, 1, 0, 0], [1, 1, 1, 0, 1, 0, 1, 1]]


@pytest.mark.parametrize(("crossover", "series_cut"), [("I", 3), ("II", 1)])
def test_crossover_one_cuts_every_series_and_two_only_one(crossover, series_cut):
    cuts = ga_classic.draw_cuts(np.random.default_rng(0), 200, SERIES, crossover)
    is_cut = (cuts > 0) & (cuts < [4, 2, 2])
    assert (is_cut.sum(axis=1) == series_cut).all()
    assert is_cut.any(axis=0).all()


def test_classic_chromosomes_keep_to_eleven_battery_levels_through_mutation():
    seen = recorded(search := search_of())
    ga_classic.run(search, ga_classic.Settings(population=50, generations=3, mutation_rate=0.5))
    assert np.unique(np.round(5 * np.vstack(seen), 9)).tolist() == list(range(-5, 6))


def test_a_collapsed_population_starts_again_from_fresh_chromosomes_and_the_best():
    seen = recorded(search := search_of())
    ga_classic.run(search, ga_classic.Settings(population=20, generations=40, mutation_rate=0))
    kinds = [len(np.unique(population, axis=0)) for population in seen]
    restart = next(at for at in range(1, len(seen)) if kinds[at - 1] < 10 and kinds[at] == 20)
    assert search.space.costs(seen[restart])[0] == search.space.costs(np.vstack(seen[:restart])).min()


def test_the_elite_mate_in_all_pairs_cut_at_the_midpoint():
    children = ga_elitist.mate_all_pairs(A([[1, 1, 1, 1], [2, 2, 2, 2], [3, 3, 3, 3]]))
    assert ["".join(map(str, child)) for child in children] == ["1122", "1133", "2211", "2233", "3311", "3322"]


def test_a_tenth_of_the_children_get_one_gene_redrawn_in_whole_steps_of_soc():
    children = np.full((5000, 4), 9.0)
    ga_elitist.mutate(search_of(), children, ga_elitist.Settings())
    redrawn = children != 9
    assert (redrawn.sum(axis=1).max(), redrawn.sum()) == (1, pytest.approx(500, abs=70))
    steps_of_soc = children[redrawn] * 5 / 10 / 1e-4  # a share of 5 kW, for an hour, into 10 kWh
    assert steps_of_soc == pytest.approx(steps_of_soc.round())


def test_the_best_of_parents_and_children_survive():
    members, costs = survivors(A([[1.0], [2.0]]), A([5.0, 1]), A([[3.0], [4.0], [5.0]]), A([9.0, 2, 7]))
    assert (members.tolist(), costs.tolist()) == ([[2], [4]], [1, 2])


def test_a_particle_is_pulled_to_its_own_best_and_the_swarms():
    velocity = pso.new_velocity(A([1.0]), A([2.0]), A([4.0]), A([-2.0]), 0.9, 2.025 * A([[0.5], [0.2]]))
    assert velocity == pytest.approx([0.9 + 2.025 - 1.62])


def test_inertia_is_constant_or_falls_evenly():
    assert [pso.inertia_at("falling", progress) for progress in (0, 0.5, 1)] == pytest.approx([1.4, 0.95, 0.5])
    assert (pso.inertia_at(0.9, 0.5), pso.inertia_at(0, 0.5)) == (0.9, 0)


def test_particles_start_at_rest_and_a_move_out_of_bounds_is_undone():
    seen = recorded(search := search_of())
    pso.run(search, pso.Settings(population=30, iterations=20, inertia="falling"))
    best = search.space.costs(seen[0]).argmin()
    assert (seen[1][best] == seen[0][best]).all()
    assert np.abs(seen).max() < 1


def test_a_bat_gains_velocity_where_it_differs_from_the_best():
    velocity = bat.new_velocity(A([[0.5, 0.5, 0.5]]), A([[True, False, True]]), A([False, True, True]), A([2.0]))
    assert velocity.tolist() == [[2.5, -1.5, 0.5]]
    assert bat.flip_probability(A([0, 2, -2, 2 * 3**0.5]) / np.pi) == pytest.approx([0, 1 / 2, 1 / 2, 2 / 3])


def test_a_bat_that_keeps_a_place_grows_quieter_and_pulses_faster():
    colony = bat.Colony(search_of(), bat.Settings(population=2, loudness_decay=0.9, pulse_growth=np.log(2)))
    tried = ~colony.bits
    colony.keep(tried, A([-1.0, 99]), A([True, False]), iteration=2)
    assert colony.loudness == pytest.approx([0.9, 1])
    assert colony.pulse_rate == pytest.approx([0.5 * 3 / 4, 0])
    assert (colony.bits == tried).all(axis=1).tolist() == [True, False]


@pytest.mark.parametrize("loudness", [0, 1])
def test_a_bat_copies_from_the_best_and_keeps_the_gain_only_if_it_is_loud(loudness):
    colony = bat.Colony(search_of(), bat.Settings(max_frequency=0, copied_share=1, loudness=loudness))
    before = colony.costs.copy()
    assert (colony.fly(colony.bits, 1) == before.min()).all()
    assert (colony.costs == (before.min() if loudness else before)).all()


def test_a_backward_bat_starts_from_its_inverse():
    assert bat_improved.directed(A([[1, 0], [1, 0]], bool), A([True, False])).tolist() == [[1, 0], [0, 1]]


def test_the_chance_of_a_direction_follows_the_best_and_returns_after_resting_at_a_limit():
    direction, chances = bat_improved.Direction(bat_improved.Settings(rest_iterations=2), 0.6), []
    for forward in [False] + [True] * 6 + [False] * 6:
        direction.learn(forward)
        chances.append(direction.chance)
    assert chances == [0.5, 0.6, 0.7, 0.8, 0.9, 0.9, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.1]


def test_a_levy_step_has_mantegnas_scale():
    assert flower.levy_steps(A([1.0, -2]), A([1.0, -8]), 1.5) == pytest.approx([0.6966, -0.6966 / 2], abs=1e-4)


def test_pollen_flies_toward_the_best_or_along_a_difference_and_a_sigmoid_makes_bits():
    moved = flower.pollinate(A([[1.0], [1.0]]), A([5.0]), A([True, False]), A([[0.5], [0.5]]), A([[-3.0], [-3.0]]))
    assert moved.tolist() == [[3], [-2]]
    assert flower.as_bits(np.log([3, 3, 1 / 3]), A([0.74, 0.76, 0.26])).tolist() == [True, False, False]


def test_wormholes_grow_likelier_and_shorter():
    settings = mvo.Settings()
    assert [mvo.wormhole_chance(settings, progress) for progress in (0, 0.5, 1)] == pytest.approx([0.2, 0.6, 1])
    assert [mvo.travel_rate(settings, progress) for progress in (0, 1 / 64, 1)] == pytest.approx([1, 0.5, 0])
    assert mvo.wormhole_exits(A([10.0, 10]), 0.5, A([4.0, 4]), A([1, -1])).tolist() == [12, 8]


def test_worse_universes_receive_more_variables_and_better_ones_send_more():
    universes = np.repeat([[3.0], [1.0], [2.0]], 20_000, axis=1)
    best, middle, worst = mvo.exchange(np.random.default_rng(0), universes, A([30.0, -10, 20]))
    assert (best == 1).all()
    # The roulette's weights 1, 1/2 and 1/3 are shares of 6, 3 and 2 in 11.
    assert [np.mean(middle == 1), np.mean(worst == 1), np.mean(worst == 2)] == pytest.approx(
        [2 / 11, 4 / 11, 2 / 11], abs=0.01
    )


def test_the_bests_of_every_second_iteration_replace_the_population_once_there_are_enough():
    archive, universes, costs = mvo_enhanced.Archive(2), np.zeros((2, 1)), np.zeros(2)
    after = [archive.after_iteration(universes, costs, A([at]), -at) for at in range(1, 9)]
    assert [members.ravel().tolist() for members, _ in after] == [[0, 0]] * 3 + [[2, 4]] + [[0, 0]] * 3 + [[6, 8]]
    assert after[3][1].tolist() == [-2, -4]


def test_hummingbirds_fly_along_one_axis_some_or_all_equally_often():
    axes = hummingbird.flight_directions(np.random.default_rng(0), 3000, 6).sum(axis=1)
    assert [np.mean(axes == 1), np.mean((axes > 1) & (axes < 6)), np.mean(axes == 6)] == pytest.approx(
        [1 / 3] * 3, abs=0.03
    )


def test_a_guided_bird_forages_about_its_target_and_a_territorial_one_about_itself():
    tried = hummingbird.forage(A([[2.0, 2], [6, 8]]), A([1, 0]), A([True, False]), A([[0.5, 0], [0.5, 0]]))
    assert tried.tolist() == [[4, 8], [9, 8]]


def test_a_bird_visits_the_source_that_has_waited_longest_and_a_new_one_first():
    table, costs = hummingbird.VisitTable(3), A([3.0, 1, 2])
    assert table.targets(costs).tolist() == [1, 2, 1]
    table.record(A([1, 2, 1]), guided=A([True, True, False]))
    assert table.targets(costs).tolist() == [2, 0, 1]
    table.announce(A([0]))
    assert table.targets(costs).tolist() == [2, 0, 0]


def test_the_worst_hummingbird_migrates_every_twice_as_many_iterations_as_there_are_birds():
    seen = recorded(search := search_of())
    hummingbird.run(search, hummingbird.Settings(population=2, iterations=8))
    assert [len(population) for population in seen] == [2, 2, 2, 2, 2, 1, 2, 2, 2, 2, 1]
