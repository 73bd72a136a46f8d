from device.channel_names import as_list as as_list  # FORWARD
from device.channel_names import check_channel_count as check_count  # noqa: F401  # FORWARD
from device.channel_names import ecg_channels as ecg_channels  # FORWARD
from device.channel_names import is_contact_flag as is_contact  # noqa: F401  # FORWARD
from device.channel_names import is_ecg as is_ecg  # FORWARD
from device.channel_names import is_lead_off_flag as is_flag  # noqa: F401  # FORWARD
from device.channel_names import is_other_signal as is_other  # noqa: F401  # FORWARD
from device.channel_names import list_channels as listing  # noqa: F401  # FORWARD
from device.channel_names import may_be_pin as may_be_pin  # FORWARD
from device.channel_names import mentions_ecg as mentions_ecg  # FORWARD
from device.channel_names import requested_channels as requested  # noqa: F401  # FORWARD
from device.channel_names import words as words  # FORWARD
