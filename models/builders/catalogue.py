"""The builders by name, for saved fits and the command line."""

from collections.abc import Callable

from lifezoo.models.builders.alpha_power import AlphaPower
from lifezoo.models.builders.competing import Competing
from lifezoo.models.builders.exponentiated import Exponentiated
from lifezoo.models.builders.inverted import Inverted
from lifezoo.models.builders.limited import Limited
from lifezoo.models.builders.marshall_olkin import MarshallOlkin
from lifezoo.models.builders.mixture import Mixture
from lifezoo.models.builders.threshold import Threshold
from lifezoo.models.tree import Family

BUILDERS: dict[str, Callable[..., Family]] = {
    kind.__name__: kind
    for kind in (Threshold, Limited, Exponentiated, MarshallOlkin, AlphaPower, Inverted, Mixture, Competing)
}
