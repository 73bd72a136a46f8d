import pytest

from stream.graders.leads import find_leads


@pytest.mark.parametrize(
    ("name", "lead"),
    [
        ("ii", "II"),
        ("ECG I", "I"),
        ("Lead_III", "III"),
        ("MLII", "II"),
        ("DII", "II"),
        ("AVF", "aVF"),
        ("ECG V1-Ref", "V1"),
        ("V2 (mV)", "V2"),
        ("v3_uV", "V3"),
        ("MDC_ECG_LEAD_V4", "V4"),
        ("C5", "V5"),
    ],
)
def test_a_lead_is_found_however_it_is_spelled(name, lead):
    assert find_leads(["Resp", name]) == {lead: 1}


def test_other_channels_are_not_taken_for_leads():
    assert find_leads(["ECG1", "ECG", "V4R", "V7", "vx", "EEG C3", "-aVR x"]) == {}
