"""Units as people and data centres spell them."""

import re
import unicodedata

from rolib.constants import Array
from rolib.errors import RolibError

#: Spelling -> (factor, offset) to the SI unit. The first spellings are those that messages suggest.
Units = dict[str, tuple[float, float]]


def _units(*groups: tuple[str, float] | tuple[str, float, float]) -> Units:
    spelled = [(group[0].split(), (group[1], sum(group[2:]))) for group in groups]
    first = {names[0]: rule for names, rule in spelled}
    return first | {name: rule for names, rule in spelled for name in names}


LENGTH = _units(
    ("m metre metres meter meters gpm geopotentialmetres geopotentialmeters 米 位势米 公尺", 1.0),
    ("km kilometre kilometres kilometer kilometers 千米 公里", 1e3),
    ("ft feet foot", 0.3048),
    ("cm centimetres centimeters", 1e-2),
    ("mm millimetres millimeters", 1e-3),
)
PRESSURE = _units(
    ("hPa mb mbar millibar millibars hectopascal hectopascals 百帕 毫巴", 100.0),
    ("Pa pascal pascals 帕", 1.0),
    ("kPa kilopascal kilopascals 千帕", 1e3),
)
TEMPERATURE = _units(
    ("K kelvin kelvins 开 开尔文", 1.0),
    ("C celsius centigrade 摄氏度 攝氏度 度", 1.0, 273.15),
    ("F fahrenheit", 5 / 9, 459.67 * 5 / 9),
)
TEMPERATURE_DIFFERENCE = {name: (factor, 0.0) for name, (factor, _) in TEMPERATURE.items()}
FRACTION = _units(("% percent pct pc %rh 百分比", 0.01), ("fraction 1 0-1", 1.0))
MASS_RATIO = _units(
    ("g/kg gkg-1 gkg gperkg gram/kg grams/kg 克/千克", 1e-3),
    ("kg/kg kgkg-1 kgkg kgperkg g/g 1", 1.0),
    ("mg/kg ppmm ppm", 1e-6),
)
VOLUME_RATIO = _units(("ppmv ppm", 1e-6), ("mol/mol molmol-1 1", 1.0), ("mmol/mol", 1e-3))
DENSITY = _units(("g/m3 gm-3 gm3", 1e-3), ("kg/m3 kgm-3 kgm3", 1.0))
# "N(h)" and "N(z)" look like units, and are harmless.
REFRACTIVITY = _units(
    ("N-units n n-unit nunits nunit units 1e-6 10-6 ppm 1 - unitless none h z", 1.0)
)
ANGLE = _units(("rad radian radians", 1.0), ("mrad milliradians", 1e-3))
TIME = _units(("s sec secs second seconds", 1.0), ("ms milliseconds", 1e-3))


def _bare(spelling: str) -> str:
    """A unit without its case, spaces, degree sign or reference level."""
    text = unicodedata.normalize("NFKC", spelling.replace("º", "")).lower().replace("−", "-")
    text = re.sub(r"(above|\bsince|(?<=m)[ _]*(a\.?m?\.?s\.?l|msl)).*", "", text)
    text = re.sub(r"^deg(rees?)?", "", text.strip(" ([{"))
    # Whatever stands for the degree sign after a trip through the wrong code page goes too.
    return re.sub(r"[^a-z0-9%/-]", "", text)


def rule_for(spelling: str, units: Units) -> tuple[float, float] | None:
    """The factor and offset that take a unit to SI, or None if it is not one of ``units``."""
    if spelling in units:
        return units[spelling]
    bare = _bare(spelling)
    return next((rule for name, rule in units.items() if name.lower() == bare), None)


def convert(values: Array, spelling: str, units: Units, name: str) -> Array:
    """Convert the values of the variable or column ``name`` to SI, or refuse its unit."""
    if (rule := rule_for(spelling, units)) is None:
        known = list({rule: name for name, rule in reversed(units.items())}.values())
        choices = ", ".join(sorted(known, key=list(units).index)[:3])
        raise RolibError(
            f"{name} has the unit {spelling!r}, which rolib does not know; use {choices}"
        )
    return values * rule[0] + rule[1]
