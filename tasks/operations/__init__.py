"""Running unattended: the schedule, its webhook, and checks of the install."""
