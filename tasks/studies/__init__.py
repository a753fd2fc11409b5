"""The built-in studies, one file each, which a new workspace's params.yaml gathers."""
