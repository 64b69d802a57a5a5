from rolib.tools.ensemble.atmospheres import ensemble_atmosphere as ensemble_atmosphere
from rolib.tools.ensemble.causes import (
    run_causes as run_causes,
    summarise_causes as summarise_causes,
    tropical_members as tropical_members,
)
from rolib.tools.ensemble.members import Member as Member
from rolib.tools.ensemble.realistic import RealisticMember as RealisticMember
from rolib.tools.ensemble.stand_in import stand_in_sounding as stand_in_sounding
from rolib.tools.ensemble.writing import write_ensemble as write_ensemble
from rolib.tools.paper.study import (
    PAPER_COUNT as PAPER_COUNT,
    VARIED_COUNT as VARIED_COUNT,
    run_study as run_study,
    stored_study as stored_study,
)
from rolib.tools.paper.study_store import (
    book_causes as book_causes,
    book_statistics as book_statistics,
    book_study as book_study,
    book_tables as book_tables,
    check_causes as check_causes,
    check_study as check_study,
    provenance as provenance,
)
from rolib.tools.paper.study_verdicts import (
    judge_readings as judge_readings,
    reading_standing as reading_standing,
)
