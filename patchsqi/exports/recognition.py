from patchsqi.exports.tables import is_export as is_export  # noqa: F401  # FORWARD
