from patchsqi.training.datasets import Record as Record  # FORWARD
from patchsqi.training.datasets import alarms as alarms  # FORWARD
from patchsqi.training.datasets import annotated as annotated  # FORWARD
from patchsqi.training.datasets import handheld as handheld  # FORWARD
from patchsqi.training.datasets import read as read  # FORWARD
from patchsqi.training.datasets import twelve_lead as twelve_lead  # FORWARD
