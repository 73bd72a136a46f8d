"""The work behind `patchsqi firmware`: one file for each of its actions."""
