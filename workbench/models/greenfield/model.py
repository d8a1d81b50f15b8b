"""The greenfield model and its algorithms."""

from workbench.algorithms.general import with_general
from workbench.core.case import Guide, Model
from workbench.core.parameter import Opening, Parameter, Slider
from workbench.core.protocols import Sequel
from workbench.models.greenfield.centre_of_gravity import CENTRE_OF_GRAVITY
from workbench.models.greenfield.exact import EXACT
from workbench.models.greenfield.generator import SIZES, generate
from workbench.models.greenfield.hybrid import HYBRID
from workbench.models.greenfield.problem import Greenfield
from workbench.models.greenfield.tables import SETTINGS, TABLES, check
from workbench.models.greenfield.towns import network_design

NEW_SITES = Parameter("new_sites", default=1, low=1, high=20, help="How many sites to place.")


class GreenfieldModel(Model):
    sequels = (Sequel("network-design", "Choose among nearby towns", network_design),)


MODEL = GreenfieldModel(
    id="greenfield",
    title="Greenfield",
    summary="Where new warehouses should go when there are customers but no candidate sites: the centre of gravity.",
    paper="Cooper (1963), Location-allocation problems",
    tables=TABLES,
    settings=SETTINGS,
    check=check,
    problem=Greenfield,
    algorithms=with_general(HYBRID, CENTRE_OF_GRAVITY, EXACT),
    generate=generate,
    sizes=SIZES,
    guide=Guide(
        question="Where should new warehouses go, anywhere on the map?",
        opening=Opening("france-greenfield", "hs", evaluations=100_000),
        sliders=(Slider("new_sites", NEW_SITES),),
    ),
)
