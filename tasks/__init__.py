"""All that touches the outside: settings, sources, warehouse, validation, tracking and reports."""

import os

# Prefect, MLflow, DVC and Great Expectations read these when imported, and each import of
# them passes through this package first. A value that the user has set is left alone.
NO_CALLS_HOME = {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "DVC_NO_ANALYTICS": "1",
    "GX_ANALYTICS_ENABLED": "false",
}
for _name, _value in NO_CALLS_HOME.items():
    os.environ.setdefault(_name, _value)

# For `gc.set_threshold`, in the command and each process that it starts. The libraries' imports
# make millions of lasting objects, and searching them for garbage again and again costs seconds.
GC_THRESHOLD = (50_000, 20)

# Our matrices are small, so more threads of linear algebra would only spin on the workers' cores.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
