from patchsqi.exports.outputs import Plan as Plan  # FORWARD
from patchsqi.exports.outputs import check_plans as check_plans  # FORWARD
from patchsqi.exports.outputs import plan_outputs as plan_outputs  # FORWARD
