"""The checks that slug methods share: was it a good test, and was the well as the site file says?"""

from collections.abc import Mapping

import numpy as np

from solvers.fit.checks import fit_checks
from solvers.fit.errors import has_background
from solvers.fit.least_squares import Fit
from solvers.result import Check, Curve, Parameter
from solvers.slug.record.settled import Slug
from solvers.slug.record.shape import LONGEST_SPLASH, true_static

HEIGHT_LIMIT = 1.25  # the factor by which H0 may differ from the site file's; T would be out by as much
LEAST_RECOVERY = 0.7  # the shape of a curve, and so storage, shows only late in it
NO_RECOVERY = 0.1  # with less, the test cannot be told from a logger that moved
RECOVERED = 0.1  # of H0; a curve that ends nearer static than this shows where the level comes to rest
LEAST_SHIFT = 0.005  # of H0; through storage, a static level this far out moves T by about 5%
MOST_UNSEEN = 0.5  # of the recovery, before the first settled reading
LEAST_PERIODS = 1.0
LEAST_MOVING = 6  # readings while the level is still 5% of H0 from static
LEAST_SPECIFIC_STORAGE = 3e-8  # 1/m; water's own compressibility gives this in rock of 1% porosity
MOST_SPECIFIC_STORAGE = 2e-2  # 1/m; plastic clay


def curve_checks(slug: Slug, fit: Fit, parameters: Mapping[str, Parameter]) -> tuple[Check, ...]:
    """The checks on any fit to a slug's whole curve."""
    height = fit.values["displacement"]
    seen = slug.height if fit.parameters["displacement"].status == "fixed" else height
    return (
        *fit_checks(fit, parameters),
        *record_checks(slug, height),
        *static_kept(slug, fit.curves[0]),
        *height_checks(slug, seen),
        *submerged(slug, height),
        *assumed(slug),
    )


def record_checks(slug: Slug, height: float) -> tuple[Check, ...]:
    """The checks on the readings, for a slug of this height."""
    if slug.own is None:
        return ()
    level = np.abs(slug.own.observed)
    moving = int(slug.own.count.dot(level > 0.05 * height))
    enough = moving >= LEAST_MOVING
    meaning = f"{moving} readings were taken while the level was moving" + (
        "." if enough else ": log faster."
    )
    checks = (Check("readings_in_recovery", moving, LEAST_MOVING, enough, meaning), _splash(slug, height))
    if slug.swing:
        periods = float(slug.own.time[-1] - slug.own.time[0]) / (2 * slug.swing.time)
        meaning = f"The readings span {periods:.2g} periods of the swing."
        return (*checks, Check("recovery_seen", periods, LEAST_PERIODS, periods >= LEAST_PERIODS, meaning))
    tail = np.median(level[-3:]) if len(level) > 20 else level[-1]
    unseen = max(1 - slug.own.largest / height, 0.0)
    meaning = f"{unseen:.0%} of the recovery was over by the first reading used."
    start = Check("start_seen", unseen, MOST_UNSEEN, unseen <= MOST_UNSEEN, meaning)
    return (*checks, recovery_seen(tail / height), start)


def static_kept(slug: Slug, curve: Curve | None = None) -> tuple[Check, ...]:
    """A note where the recovery points to another static level. Its value is that level.

    A table may be heading past its zero. A whole `curve` may come to rest beside the readings.
    """
    own = slug.own
    if own is None or slug.swing:
        return ()
    if not has_background(own) and (level := true_static(own.time, own.observed, slug.height)):
        meaning = (
            f"The readings reach zero without flattening, as if static lay {-level:.2g} m further on. "
            "If the last reading was taken for static, give `static`."
        )
        return (Check("static_kept", level, 0, False, meaning, "note"),)
    if curve is None or abs(curve.modelled[-1]) > RECOVERED * slug.height:
        return ()
    level = float(np.median((curve.observed - curve.modelled)[-3:]))
    if abs(level) < max(LEAST_SHIFT * slug.height, 3 * slug.noise):
        return ()
    meaning = (
        f"The level comes to rest {abs(level):.2g} m {'short of' if level > 0 else 'past'} static. "
        "If the logger slipped or the water moved during the test, give `static`."
    )
    return (Check("static_kept", level, 0, False, meaning, "note"),)


def recovery_seen(left: float) -> Check:
    seen = min(max(1 - float(left), 0.0), 1.0)
    meaning = f"The readings end with {seen:.0%} of the displacement recovered."
    return Check(
        "recovery_seen",
        seen,
        LEAST_RECOVERY,
        seen >= LEAST_RECOVERY,
        meaning,
        "review" if seen >= NO_RECOVERY else "reject",
    )


def _splash(slug: Slug, height: float) -> Check:
    """What was left out must not be a recovery of its own, long and well above the curve that follows."""
    if not slug.splash:
        return Check("splash", 0, LONGEST_SPLASH, True, "There is no splash.")
    response = slug.readings().response
    early = response.change[: np.searchsorted(response.time, slug.splash / 2)]
    lasting = slug.splash > LONGEST_SPLASH and len(early) > 2 and np.median(early) > 1.2 * height
    cause = "while the slug went in" if slug.insertion > slug.splash / 2 else "as splash"
    meaning = f"The first {slug.splash:.3g} s were left out {cause}"
    meaning += ", but look more like a faster recovery, as of a gravel pack." if lasting else "."
    return Check("splash", slug.splash, LONGEST_SPLASH if lasting else None, not lasting, meaning)


def height_checks(slug: Slug, height: float) -> tuple[Check, ...]:
    """The curve's H0 against the slug's volume and against the notebook."""
    if slug.began_late:
        return ()
    sources = (
        (
            "displacement_against_volume",
            slug.expected,
            "the slug's volume gives",
            "slug_volume and casing_radius",
        ),
        ("displacement_against_notebook", slug.displacement, "the notebook has", "displacement and start"),
    )
    return tuple(
        agrees(name, height, stated, source, keys) for name, stated, source, keys in sources if stated
    )


def agrees(name: str, height: float, stated: float, source: str, keys: str) -> Check:
    factor = max(height / stated, stated / height)
    meaning = f"The readings give a displacement of {height:.3g} m, and {source} {stated:.3g} m"
    passed = factor <= HEIGHT_LIMIT
    return Check(name, factor, HEIGHT_LIMIT, passed, meaning + ("." if passed else f": check {keys}."))


def storage_check(parameters: Mapping[str, Parameter], *, radial: bool) -> tuple[Check, ...]:
    """Storage that no ground has is how a skin, or flow that is not radial, shows in a type-curve match.

    Around a short screen the curve hardly depends on storage, so too little is then only noted.
    """
    storage = parameters.get("specific_storage")
    if storage is None or storage.status == "fixed":
        return ()
    found = f"The match takes a specific storage of {storage.value:.2g} per m"
    if (storage.low or storage.value) > MOST_SPECIFIC_STORAGE:
        meaning = (
            f"{found}, more than ground has: suspect a draining gravel pack or too small a screen_radius."
        )
        return (Check("storage", storage.value, MOST_SPECIFIC_STORAGE, False, meaning),)
    passed = storage.value >= LEAST_SPECIFIC_STORAGE
    meaning = found + (
        ", which ground can have."
        if passed
        else ", less than ground has: suspect a clogged screen, or flow that is not horizontal."
    )
    return (
        Check(
            "storage", storage.value, LEAST_SPECIFIC_STORAGE, passed, meaning, "review" if radial else "note"
        ),
    )


def submerged(slug: Slug, height: float) -> tuple[Check, ...]:
    """Methods that take the level to move in the casing alone fail where it moves in the screen."""
    screen = slug.screen
    if screen.crosses:
        meaning = (
            "The screen crosses the water table, so its gravel pack drains and fills; the model has neither."
        )
        return (Check("screen_submerged", None, None, False, meaning),)
    if not (screen.unconfined and slug.direction == "fall" and screen.top is not None and screen.length):
        return ()
    exposed = max(height - screen.top, 0) / screen.length
    meaning = (
        f"The slug drew the level down past {exposed:.0%} of the screen."
        if exposed
        else "The level stayed above the screen."
    )
    return (Check("screen_submerged", exposed, 0.25, exposed <= 0.25, meaning),)


def assumed(slug: Slug) -> tuple[Check, ...]:
    """Notes on what is taken on trust: the ground beyond the screen, and dimensions that were not given."""
    screen, notes = slug.screen, []
    if screen.partial:
        meaning = (
            "The test gives conductivity at the screen, and transmissivity is extrapolated from it. A skin "
            "on the screen looks the same as tighter ground, so conductivity may be a lower bound."
        )
        notes.append(Check("screen_spans_aquifer", None, None, False, meaning, "note"))
    if screen.thickness is None and screen.length:
        meaning = (
            "No thickness is given, so transmissivity is that of the screened interval alone. A skin on "
            "the screen would make it a lower bound."
        )
        notes.append(Check("thickness_given", None, None, False, meaning, "note"))
    if screen.top is None and (screen.thickness or screen.unconfined):
        place = "lie midway down the aquifer" if screen.thickness else "begin at the water table"
        meaning = f"No screen_top is given, so the screen is taken to {place}."
        notes.append(Check("screen_top_given", None, None, False, meaning, "note"))
    if slug.well.screen_radius is None:
        meaning = (
            "No screen_radius is given, so the casing's is used; storativity varies as its inverse square."
        )
        notes.append(Check("screen_radius_given", None, None, False, meaning, "note"))
    return tuple(notes)
