"""The builders by name, for saved fits and the command line."""

from collections.abc import Callable

from lifezoo.models.families.base import Family
from lifezoo.models.families.builders.alpha_power import AlphaPower
from lifezoo.models.families.builders.exponentiated import Exponentiated
from lifezoo.models.families.builders.inverted import Inverted
from lifezoo.models.families.builders.limited import Limited
from lifezoo.models.families.builders.marshall_olkin import MarshallOlkin
from lifezoo.models.families.builders.mixture import Mixture
from lifezoo.models.families.builders.threshold import Threshold
from lifezoo.models.families.competing import Competing

BUILDERS: dict[str, Callable[..., Family]] = {
    kind.__name__: kind
    for kind in (Threshold, Limited, Exponentiated, MarshallOlkin, AlphaPower, Inverted, Mixture, Competing)
}
