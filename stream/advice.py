from stream.messages import ADVICE as ADVICE  # FORWARD
from stream.messages import CAUSE_WORDS as CAUSE_WORDS  # FORWARD
