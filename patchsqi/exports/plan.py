from patchsqi.exports.outputs import Plan as Plan  # noqa: F401  # FORWARD
from patchsqi.exports.outputs import check_plans as check_plans  # noqa: F401  # FORWARD
from patchsqi.exports.outputs import plan_outputs as plan_outputs  # noqa: F401  # FORWARD
