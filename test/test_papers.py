"""The papers' experiments, on fewer seeds than `make papers` takes."""

import numpy as np
import papers
import pytest


def test_static_roll_is_best_from_accelerometers_with_gyros():
    *others_deg, best_deg = papers.static_roll_deg(1)
    assert best_deg < 0.01 < min(others_deg)


def test_the_table_takes_five_degrees_to_half_a_degree():
    before_deg, after_deg = papers.compass_error_deg(1)
    assert before_deg == pytest.approx(5)
    assert after_deg < 0.5


def test_dgps_gives_the_compass_bias_in_six_minutes():
    assert np.median([papers.bias_error_deg(seed, 1.0) for seed in range(1, 8)]) < 0.2


def test_the_transect_with_the_compass_and_with_the_gyro_only():
    assert papers.transect_with_compass_m(1) < 70
    assert papers.transect_by_gyro_m(1) < 60


def test_the_heuristic_estimator_follows_dgps_and_discounts_gps():
    assert papers.heuristic_share("dgps") > 95
    assert papers.heuristic_share("gps") < 55


@pytest.mark.parametrize(("method", "most_percent"), [("adaptive", 1.0), ("batch", 0.5)])
def test_kapaldos_gyro_errors_are_found(method, most_percent):
    assert papers.gyro_errors_percent(1, method).max() < most_percent


def test_a_straight_path_is_reported():
    assert papers.straight_path_is_reported(1)


def test_the_gramian_has_rank_six_at_constant_rates_and_nine_with_turns():
    assert papers.gramian_ranks() == [6, 6, 6, 9]
