"""The root of a smooth function in a bracket. Loading scipy's would cost a tenth of a short run."""

from collections.abc import Callable


def root_between(function: Callable[[float], float], first: float, second: float, tolerance: float) -> float:
    """By the method of Anderson and Björck: secants that keep the bracket. The ends' values must differ in sign."""
    far, near, at_far, at_near = first, second, function(first), function(second)
    while at_near:
        step = at_near * (far - near) / (at_near - at_far)
        if not abs(step) > tolerance:
            return near + step
        value = function(near + step)
        if value * at_near < 0:
            far, at_far = near, at_near
        else:  # the far end stays, and is weighted down so that it does not stay for ever
            at_far *= 1 - value / at_near if abs(value) < abs(at_near) else 0.5
        near, at_near = near + step, value
    return near
