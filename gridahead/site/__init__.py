"""What a site is: typed settings, tariff and local time."""
