# Where runs are logged. MLFLOW_TRACKING_URI comes first; with neither, this folder.
uri:
# The port that `macrolens ui` tries first.
port: 5000
