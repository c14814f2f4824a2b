"""The slug methods, in the order in which their results are listed."""

from solvers.slug import bouwer_rice, butler, cooper, ferris_knowles, hvorslev, kgs, mcelwee_zenner

SLUG_METHODS = tuple(
    module.METHOD for module in (cooper, kgs, hvorslev, bouwer_rice, butler, mcelwee_zenner, ferris_knowles)
)
