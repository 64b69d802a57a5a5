from rolib.tools.paper.experiment import Experiment as Experiment, Processing as Processing
from rolib.tools.paper.findings import (
    CLAIMS as CLAIMS,
    STANDINGS as STANDINGS,
    VERDICTS as VERDICTS,
    Finding as Finding,
    Standing as Standing,
    standing as standing,
)
from rolib.tools.paper.overview import (
    by_kind as by_kind,
    joined as joined,
    like_with_like as like_with_like,
    standings as standings,
)
from rolib.tools.paper.readings import ORBITS as ORBITS, READINGS as READINGS, Reading as Reading
from rolib.tools.paper.scoring import (
    judged_heights as judged_heights,
    medians as medians,
    score as score,
)
