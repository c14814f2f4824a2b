import numpy as np
import pytest

from solvers import Aquifer, Well, cooper_bredehoeft_papadopulos
from solvers.slug.estimates import fit_slug
from tests.solvers.slug.records import DAWSONVILLE, WELL

COOPER = "cooper_bredehoeft_papadopulos"
TIME, CHANGE = 3.0 * np.arange(22), np.array(DAWSONVILLE) / 1000


def test_dawsonville_with_the_papers_storativity_in_any_order_and_with_a_gap():
    change = np.where(TIME == 30, np.nan, CHANGE)
    options = {"well": Well("D", 0.076, 0.076), "volume": 0.01016, "fixed": {"storativity": 1e-3}}
    result = fit_slug(COOPER, TIME[::-1], change[::-1], **options)
    assert result.value("transmissivity") == pytest.approx(5.12e-4, rel=0.01)


def test_two_wells_at_once_give_storativity():
    time = np.geomspace(1, 500, 40)
    ground = {"transmissivity": 5e-5, "storativity": 2e-4, "casing_radius": 0.025, "screen_radius": 0.05}
    change = np.concatenate([cooper_bredehoeft_papadopulos(time, **ground, distance=r) for r in (None, 2)])
    result = fit_slug(COOPER, np.tile(time, 2), change, well=WELL, distance=np.repeat([0, 2], 40))
    assert result.value("storativity") == pytest.approx(2e-4, rel=0.01)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("theis", {}, "no slug method"),
        ("hvorslev", {"fixed": {"storativity": 1e-4}}, "no storativity to fix"),
        (COOPER, {"well": Well()}, "casing_radius"),
        ("kgs", {"aquifer": Aquifer()}, "thickness"),
        ("kgs", {"aquifer": Aquifer(thickness=10), "fixed": {"skin": -1}}, "negative"),
    ],
)
def test_what_cannot_be_fitted_says_why(model, options, words):
    with pytest.raises(ValueError, match=words):
        fit_slug(model, TIME, CHANGE, **{"well": WELL} | options)
