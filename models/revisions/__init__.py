"""Why a forecast differs from an earlier one."""
