from patchsqi.exports.tables import is_export as is_export  # FORWARD
