"""From readings to impedances: wirings, standards and corrections."""
