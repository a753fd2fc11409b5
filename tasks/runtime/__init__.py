"""What a command starts and stops: workers, servers, progress and logs."""
