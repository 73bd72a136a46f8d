from device.channel_names import (
    as_list,  # noqa: F401  # FORWARD
    ecg_channels,  # noqa: F401  # FORWARD
    is_ecg,  # noqa: F401  # FORWARD
    may_be_pin,  # noqa: F401  # FORWARD
    mentions_ecg,  # noqa: F401  # FORWARD
    words,  # noqa: F401  # FORWARD
)
from device.channel_names import check_channel_count as check_count  # noqa: F401  # FORWARD
from device.channel_names import is_contact_flag as is_contact  # noqa: F401  # FORWARD
from device.channel_names import is_lead_off_flag as is_flag  # noqa: F401  # FORWARD
from device.channel_names import is_other_signal as is_other  # noqa: F401  # FORWARD
from device.channel_names import list_channels as listing  # noqa: F401  # FORWARD
from device.channel_names import requested_channels as requested  # noqa: F401  # FORWARD
