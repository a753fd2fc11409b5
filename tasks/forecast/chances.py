"""An event's chances beside a survey's, and the scores of both."""

import numpy as np
import pandas as pd

from macrolens.models.risks.scores import chance_scores
from macrolens.models.work import Tables
from macrolens.tasks.forecast.data import ForecastData

EVENT = ["target", "measure", "side", "threshold"]


def chance_tables(data: ForecastData, chances: pd.DataFrame) -> Tables:
    """`chances` has the rows of one event. A survey goes with all three months of its quarter."""
    event, surveyed = chances[EVENT].iloc[0].tolist(), np.full(len(chances), np.nan)
    quarters = pd.PeriodIndex(chances["as_of"], freq="M").asfreq("Q")
    for chance in data.study.listed_chances:
        if chance.survey and [getattr(chance, name) for name in EVENT] == event:
            survey = data.others.get(chance.survey.dataset)
            panel = survey.panel(data.study.data.country) if survey else pd.DataFrame()
            for horizon, name in enumerate(chance.survey.series, 1):
                if name in panel:  # a survey comes in several files, and this may not be stored
                    rows = (chances["horizon"] == horizon).to_numpy()
                    surveyed[rows] = panel[name].reindex(quarters[rows]) / 100
    chances = chances.assign(survey=surveyed)
    yield "chances", chances
    yield "chance_scores", chance_scores(chances, data.study)
