"""The closed loop: live readings in, setpoints out. `loop.LiveSite` is all of it but for the clock and the broker."""
