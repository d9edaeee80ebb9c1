import numpy as np
import pytest

from twosup_xl import OutOfRange
from twosup_xl.model.leadtime import LeadTime


@pytest.mark.parametrize(("lead", "sd", "review"), [(2, 0.3, 1), (5.5, 3, 2), (1, 1, 1), (30, 4, 7)])
def test_leads_have_their_mean_and_sd_and_never_overtake(lead, sd, review):
    leads = LeadTime(lead, sd, review).sample(np.random.default_rng(1), (400_000,))
    assert (leads.mean(), leads.std()) == pytest.approx((lead, sd), rel=0.01)
    assert leads.min() >= 0
    assert np.diff(leads).min() >= -review


@pytest.mark.parametrize(("lead", "sd"), [(0, 1), (0.5, 0.1), (2, 5)])
def test_a_spread_that_the_lead_cannot_have_names_both(lead, sd):
    with pytest.raises(OutOfRange, match=rf"lead_sd is {sd}.* lead (is|of) {lead}"):
        LeadTime(lead, sd, 1)
