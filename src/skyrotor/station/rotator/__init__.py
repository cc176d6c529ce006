"""The core's side of the drive: its orders, homing, and the routes round keep-out zones."""
