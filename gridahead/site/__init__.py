"""What a site is: site.yaml as typed settings, and its local time."""
